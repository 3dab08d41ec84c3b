// An eighth of a hollow sphere with radii 10 and 20.
SetFactory("OpenCASCADE");
Sphere(1) = {0, 0, 0, 20, 0, Pi/2, Pi/2};
Sphere(2) = {0, 0, 0, 10, 0, Pi/2, Pi/2};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
