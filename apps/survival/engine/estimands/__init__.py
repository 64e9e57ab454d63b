"""What a fit reports, whether the data can tell it, and the result's types."""
