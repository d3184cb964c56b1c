"""Dates as people and programs write them, in cells and in row labels."""
