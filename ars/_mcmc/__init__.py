"""Markov chains made of exact draws, and what they share: the runner and the diagnostics."""
