// A flat creep specimen in mm: 60 long, 16 wide at the grips and 8 at the waist.
radius = 52;  // of the arcs, which leave the grips at x = ±20

Point(1) = {-30, -8, 0}; Point(2) = {-20, -8, 0}; Point(3) = {0, -4, 0}; Point(4) = {20, -8, 0};
Point(5) = {30, -8, 0}; Point(6) = {30, 8, 0}; Point(7) = {20, 8, 0}; Point(8) = {0, 4, 0};
Point(9) = {-20, 8, 0}; Point(10) = {-30, 8, 0};
Point(11) = {0, -4 - radius, 0}; Point(12) = {0, 4 + radius, 0};
Line(1) = {1, 2}; Circle(2) = {2, 11, 3}; Circle(3) = {3, 11, 4}; Line(4) = {4, 5}; Line(5) = {5, 6};
Line(6) = {6, 7}; Circle(7) = {7, 12, 8}; Circle(8) = {8, 12, 9}; Line(9) = {9, 10}; Line(10) = {10, 1};
Curve Loop(1) = {1:10};
Plane Surface(1) = {1};

Physical Curve("fixed_grip") = {10};
Physical Curve("pulled_grip") = {5};
Physical Surface("specimen") = {1};
