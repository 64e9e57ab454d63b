"""From formulas to a design matrix, and the priors of its coefficients."""
