"""A file's cells to rows of names and numbers."""
