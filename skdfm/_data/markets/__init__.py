"""Series of several markets in one table: their weeks, their hours and their holes."""
