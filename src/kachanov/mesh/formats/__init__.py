"""Reading mesh and CAD files, and turning their elements into triangles or tetrahedra."""
