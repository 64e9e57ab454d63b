"""Questions that are answered from the draws."""
