// A slice of a long tube with radii 100 and 140, as a body of revolution.
Point(1) = {100, 0, 0}; Point(2) = {140, 0, 0}; Point(3) = {140, 1, 0}; Point(4) = {100, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("middle") = {1};
Physical Curve("outside") = {2};
Physical Curve("end") = {3};
Physical Curve("bore") = {4};
Physical Surface("wall") = {1};
