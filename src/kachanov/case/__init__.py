"""Case files, read into frozen and validated objects."""
