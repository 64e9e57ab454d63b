"""The design rows of routes."""
