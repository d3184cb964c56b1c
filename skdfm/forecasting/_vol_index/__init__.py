"""Ling's forecasts of an index from the factor model's variances."""
