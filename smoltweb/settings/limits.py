"""How much one user, or one job, may ask of the site."""
