"""The Bayesian fit. `fit.py` runs it from start to end."""
