"""The PyMC model, and the coordinates in which it is sampled."""
