"""What some weights make of the scenarios: the table, its parts, and the stresses."""
