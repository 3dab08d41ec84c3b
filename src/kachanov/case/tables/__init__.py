"""Columns of numbers from the files that laboratories and handbooks give."""
