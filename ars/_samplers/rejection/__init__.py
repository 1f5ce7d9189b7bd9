"""Rejection from the user's proposal: `ars.RejectionSampler`."""
