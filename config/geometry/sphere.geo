// An eighth of a hollow sphere with radii 10 and 20 mm. Cells at the bore are a fifth of the size of those outside.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 20, 0, Pi/2, Pi/2};
Sphere(2) = {0, 0, 0, 10, 0, Pi/2, Pi/2};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };

e = 1e-3;
bore[] = Surface In BoundingBox {-e, -e, -e, 10 + e, 10 + e, 10 + e};
MeshSize { PointsOf{ Surface{bore[]}; } } = Min(Mesh.MeshSizeMax, 10) / 5;

Physical Surface("inner") = {bore[]};
Physical Surface("x_plane") = Surface In BoundingBox {-e, -e, -e, e, 21, 21};
Physical Surface("y_plane") = Surface In BoundingBox {-e, -e, -e, 21, e, 21};
Physical Surface("z_plane") = Surface In BoundingBox {-e, -e, -e, 21, 21, e};
Physical Volume("wall") = {3};
