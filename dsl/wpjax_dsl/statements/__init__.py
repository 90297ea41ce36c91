"""One module for each statement, or family of statements, that describes a field."""
