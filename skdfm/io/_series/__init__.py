"""One file to its dated series."""
