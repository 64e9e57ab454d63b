"""Compiled code of the optimiser."""
