"""Tell a true end of the support from an infinity that comes from lost range."""
