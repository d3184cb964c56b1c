"""Forecasts of a ragged panel, each index from its own last close."""
