// The section of NAFEMS LE11, in metres: a sphere, a taper and a cylinder. x is the radius and y the axis.
s = 0.70711;
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0, Min(Mesh.MeshSizeMax, 0.2) / 4}; Point(3) = {1.4, 0, 0}; Point(4) = {1.2083, s, 0};
Point(5) = {1, s + 0.69, 0}; Point(6) = {1, s + 1.09, 0}; Point(7) = {s, s + 1.09, 0}; Point(8) = {s, s, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Line(4) = {5, 6};
Line(5) = {6, 7}; Line(6) = {7, 8}; Circle(7) = {8, 1, 2};
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Curve("ends") = {1, 5};
Physical Surface("wall") = {1};
