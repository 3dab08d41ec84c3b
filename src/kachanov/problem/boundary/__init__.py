"""A case's boundary conditions on a mesh."""
