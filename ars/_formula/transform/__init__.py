"""From a tree to other trees: stable forms, folded constants and the derivative."""
