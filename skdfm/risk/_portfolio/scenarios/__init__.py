"""A portfolio's one model: joint scenarios of its holdings, from the factor model."""
