"""The model's formulas, as pure functions."""
