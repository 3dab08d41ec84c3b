"""The HTML report and the table for the terminal."""
