"""The temperature of a case, from a formula or a file."""
