"""Identification: a loop around the solver that finds a law from measurements."""
