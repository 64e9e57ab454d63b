"""Several models of the same fish, ranked and averaged."""
