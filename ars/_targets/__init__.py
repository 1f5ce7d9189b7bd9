"""Turn what users pass as ``logpdf`` into guarded calls."""
