"""Passage times: their family, the coverage of fits that use them, and their speed."""
