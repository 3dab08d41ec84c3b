"""The tables, cases and report that a fit writes."""
