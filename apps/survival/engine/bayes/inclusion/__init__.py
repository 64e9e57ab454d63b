"""Posterior inclusion probabilities of marked terms."""
