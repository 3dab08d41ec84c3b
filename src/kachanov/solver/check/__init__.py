"""What `kachanov check` prints."""
