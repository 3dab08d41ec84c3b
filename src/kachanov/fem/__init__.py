"""The finite element operators, on DOLFINx and PETSc."""
