// NAFEMS LE10: the shape of LE1 as a plate 0.6 m thick, in two halves so that its mid-height line can be held.
// Cells are smallest at (2, 0, 0.3).
Point(1) = {0, 0, -0.3};
Point(2) = {2, 0, -0.3}; Point(3) = {3.25, 0, -0.3}; Point(4) = {0, 2.75, -0.3}; Point(5) = {0, 1, -0.3};
Line(1) = {2, 3}; Ellipse(2) = {3, 1, 3, 4}; Line(3) = {4, 5}; Ellipse(4) = {5, 1, 2, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
lower[] = Extrude {0, 0, 0.3} { Surface{1}; };
upper[] = Extrude {0, 0, 0.3} { Surface{lower[0]}; };

e = 1e-3;
MeshSize { Point In BoundingBox {2 - e, -e, 0.3 - e, 2 + e, e, 0.3 + e} } = Min(Mesh.MeshSizeMax, 1) / 10;
middle[] = Boundary { Surface{lower[0]}; };

Physical Surface("top") = {upper[0]};
Physical Surface("y_plane") = {lower[2], upper[2]};
Physical Surface("outer") = {lower[3], upper[3]};
Physical Surface("x_plane") = {lower[4], upper[4]};
Physical Curve("mid_height") = {Abs(middle[1])};
Physical Volume("plate") = {lower[1], upper[1]};
