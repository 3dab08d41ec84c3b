// Half of the section of a tapered disc with a bore, in mm. x is the radius, and y = 0 its middle plane.
Point(1) = {40, 0, 0}; Point(2) = {200, 0, 0}; Point(3) = {200, 8, 0}; Point(4) = {40, 24, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};

Physical Curve("middle") = {1};
Physical Curve("rim") = {2};
Physical Surface("disc") = {1};
