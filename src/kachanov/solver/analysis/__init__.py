"""The time loop, and what observes it."""
