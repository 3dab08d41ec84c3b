"""Finer and curved meshes that follow the true geometry."""
