"""What went wrong with a target, as an error with its cause and remedy."""
