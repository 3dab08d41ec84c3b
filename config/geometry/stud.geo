// Half of a waisted stud between its nuts, in mm. x is the radius, and y = 0 the middle of its length.
Point(1) = {0, 0, 0}; Point(2) = {8, 0, 0}; Point(3) = {8, 40, 0}; Point(4) = {18, 40, 0};
Point(5) = {10, 46, 0}; Point(6) = {10, 60, 0}; Point(7) = {0, 60, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Circle(3) = {3, 4, 5}; Line(4) = {5, 6}; Line(5) = {6, 7}; Line(6) = {7, 1};
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("middle") = {1};
Physical Curve("nut") = {5};
Physical Surface("stud") = {1};
