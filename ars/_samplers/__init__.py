"""Exact draws from one density, or from each of many."""
