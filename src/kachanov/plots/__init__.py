"""Figures, and fields for ParaView."""
