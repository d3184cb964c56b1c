"""What is refused, or warned of, in the models that a Pipeline or a FrozenEstimator holds."""
