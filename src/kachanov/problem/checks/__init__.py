"""What can be refused, doubted or estimated before a solve."""
