"""Results as text, tables, files and reports."""
