"""Ranges that are certain to hold a formula's values, and the proof of concavity."""
