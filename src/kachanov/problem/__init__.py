"""A case laid onto its mesh: data as checked functions, and the checks before a solve."""
