"""Refining a case until its answer has the accuracy that its study asks for. docs/methods.md describes the method."""
