"""A case's laws as materials, on the zones of a mesh or as a plain bar."""
