"""How far the fitted values and the predictions can be trusted."""
