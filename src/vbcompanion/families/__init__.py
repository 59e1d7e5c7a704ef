"""Families: each knows its ψ and its conjugate prior, and nothing of what is hidden."""
