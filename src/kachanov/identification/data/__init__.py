"""The measurements of a fit, from a laboratory's files."""
