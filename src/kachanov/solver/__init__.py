"""Time stepping, from a problem to a run file."""
