"""The input files of Abaqus and CalculiX. meshio reads neither their surfaces nor their instances."""
