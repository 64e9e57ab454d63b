"""The chance of the capture histories, given the coefficients."""
