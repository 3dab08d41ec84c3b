"""Finding the unknowns that fit the measurements best."""
