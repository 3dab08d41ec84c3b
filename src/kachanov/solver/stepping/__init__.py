"""Time integrators, and the event that ends them."""
