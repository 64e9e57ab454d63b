"""Intervals from resampling the fish."""
