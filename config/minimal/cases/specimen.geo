// A strip of 80 by 30 mm with a hole of 8 mm, in Gmsh's language.
Point(1) = {-40, -15, 0}; Point(2) = {40, -15, 0}; Point(3) = {40, 15, 0}; Point(4) = {-40, 15, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};

// Each arc is given by its start, its centre and its end.
radius = 4;
Point(5) = {0, 0, 0};
Point(6) = {radius, 0, 0}; Point(7) = {0, radius, 0}; Point(8) = {-radius, 0, 0}; Point(9) = {0, -radius, 0};
Circle(5) = {6, 5, 7}; Circle(6) = {7, 5, 8}; Circle(7) = {8, 5, 9}; Circle(8) = {9, 5, 6};
Curve Loop(2) = {5:8};

Plane Surface(1) = {1, 2};

// The case file uses these names.
Physical Curve("held") = {4};
Physical Curve("pulled") = {2};
Physical Surface("steel") = {1};
