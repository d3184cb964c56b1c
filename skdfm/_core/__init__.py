"""The forecaster contract, and what fits any other model to it."""
