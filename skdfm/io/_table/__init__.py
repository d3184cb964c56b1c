"""The body of a table, whatever it holds: its rows, its values, its vendor."""
