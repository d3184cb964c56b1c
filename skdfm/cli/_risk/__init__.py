"""A portfolio's risk in words, tables and figures."""
