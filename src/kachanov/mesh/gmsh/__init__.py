"""Running Gmsh in a process of its own. client.py is the caller's end; the other modules run in that process."""
