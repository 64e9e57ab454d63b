"""Goodness of fit, and c-hat."""
