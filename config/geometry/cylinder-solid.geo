// A quarter of a 2 mm slice of a tube with radii 10 and 20 mm, as a solid along z.
Point(1) = {0, 0, 0};
Point(2) = {10, 0, 0}; Point(3) = {20, 0, 0}; Point(4) = {0, 20, 0}; Point(5) = {0, 10, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5}; Circle(4) = {5, 1, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
slice[] = Extrude {0, 0, 2} { Surface{1}; };

Physical Surface("ends") = {1, slice[0]};
Physical Surface("y_plane") = {slice[2]};
Physical Surface("x_plane") = {slice[4]};
Physical Surface("inner") = {slice[5]};
Physical Volume("wall") = {slice[1]};
