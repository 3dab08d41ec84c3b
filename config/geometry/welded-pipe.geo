// Half of a butt weld in a pipe, in mm, as a body of revolution: x is the radius, and y = 0 the middle of the weld.
bore = 100; wall = 25; length = 150;
root = 3; cap = 12;  // the weld's half widths, inside and outside
haz = 4;             // the width of the heat-affected zone
near = Min(Mesh.MeshSizeMax, 20) / 5;

Point(1) = {bore, 0, 0, near};          Point(2) = {bore + wall, 0, 0, near};
Point(3) = {bore, root, 0, near};       Point(4) = {bore + wall, cap, 0, near};
Point(5) = {bore, root + haz, 0, near}; Point(6) = {bore + wall, cap + haz, 0, near};
Point(7) = {bore, length, 0};           Point(8) = {bore + wall, length, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Line(3) = {5, 6}; Line(4) = {7, 8};
Line(5) = {1, 3}; Line(6) = {3, 5}; Line(7) = {5, 7};
Line(8) = {2, 4}; Line(9) = {4, 6}; Line(10) = {6, 8};
Curve Loop(1) = {1, 8, -2, -5};  Plane Surface(1) = {1};
Curve Loop(2) = {2, 9, -3, -6};  Plane Surface(2) = {2};
Curve Loop(3) = {3, 10, -4, -7}; Plane Surface(3) = {3};

Physical Curve("middle") = {1};
Physical Curve("end") = {4};
Physical Curve("bore") = {5, 6, 7};
Physical Surface("weld") = {1};
Physical Surface("haz") = {2};
Physical Surface("parent") = {3};
