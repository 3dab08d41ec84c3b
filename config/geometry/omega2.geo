// The unit square less two discs of radius 0.1, centred at (0.5, 0.2) and (0.5, 0.8).
// Damage gathers in a thin layer at the holes, so cells there are an eighth of the case's mesh.size.
fine = Min(Mesh.MeshSizeMax, 0.5) / 8;

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};

For hole In {1:2}
  k = 10 * hole;
  y = 0.2 + 0.6 * (hole - 1);
  Point(k) = {0.5, y, 0};
  Point(k + 1) = {0.6, y, 0, fine}; Point(k + 2) = {0.5, y + 0.1, 0, fine};
  Point(k + 3) = {0.4, y, 0, fine}; Point(k + 4) = {0.5, y - 0.1, 0, fine};
  For i In {1:4}
    Circle(k + i) = {k + i, k, k + i % 4 + 1};
  EndFor
  Curve Loop(k) = {k + 1:k + 4};
EndFor
Plane Surface(1) = {1, 10, 20};

Physical Curve("lower_hole") = {11:14};
Physical Curve("upper_hole") = {21:24};
Physical Curve("outer") = {1:4};
Physical Surface("body") = {1};
