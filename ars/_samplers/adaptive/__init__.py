"""Many draws from one density: `ars.AdaptiveRejectionSampler`."""
