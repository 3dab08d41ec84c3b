// The upper half of a cylindrical bar with a semicircular groove, in mm. x is the radius and y the axis.
// A fit runs it many times, so it has few cells. The fit's finer mesh corrects for that.
radius = 5; groove = 2; length = 20;

Point(1) = {0, 0, 0, 0.8}; Point(2) = {radius - groove, 0, 0, 0.5}; Point(3) = {radius, 0, 0};
Point(4) = {radius, groove, 0, 1.5}; Point(5) = {radius, length, 0}; Point(6) = {0, length, 0};
Line(1) = {1, 2}; Circle(2) = {2, 3, 4}; Line(3) = {4, 5}; Line(4) = {5, 6}; Line(5) = {6, 1};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Curve("throat") = {1};
Physical Curve("end") = {4};
Physical Surface("bar") = {1};
