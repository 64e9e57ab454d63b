"""Apply a specification to the data: variables, terms and the distinct rows of the design."""
