"""From text to a tree. Nothing is evaluated."""
