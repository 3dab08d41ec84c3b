"""Triangle meshes as arrays, made and read through Gmsh."""
