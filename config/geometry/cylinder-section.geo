// A 2 mm slice of a tube with radii 10 and 20 mm, as a body of revolution: x is the radius and y the axis.
Point(1) = {10, 0, 0}; Point(2) = {20, 0, 0}; Point(3) = {20, 2, 0}; Point(4) = {10, 2, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("ends") = {1, 3};
Physical Curve("inner") = {4};
Physical Surface("wall") = {1};
