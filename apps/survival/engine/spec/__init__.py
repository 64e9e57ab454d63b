"""Read a specification, and check all that can be checked without the data."""
