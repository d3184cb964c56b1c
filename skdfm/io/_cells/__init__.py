"""What one cell may hold: a number, a word, an option symbol."""
