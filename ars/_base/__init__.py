"""Leaves that every folder may use: errors, tolerances, counts and checks of plain arguments."""
