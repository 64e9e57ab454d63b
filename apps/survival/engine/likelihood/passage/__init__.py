"""Passage times: when fish reach each line, and so whether it could have heard them."""
