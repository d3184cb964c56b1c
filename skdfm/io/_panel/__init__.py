"""Several files to a panel on one calendar."""
