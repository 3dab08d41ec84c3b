// Two unit squares of different materials, one on top of the other.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0};
Point(4) = {1, 2, 0}; Point(5) = {0, 2, 0}; Point(6) = {0, 1, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {3, 6};
Curve Loop(1) = {1, 2, 7, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {3, 4, 5, -7}; Plane Surface(2) = {2};

Physical Curve("bottom") = {1};
Physical Curve("top") = {4};
Physical Surface("soft") = {1};
Physical Surface("stiff") = {2};
