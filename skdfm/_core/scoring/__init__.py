"""What a forecaster is scored on in scikit-learn: its folds, and its own training rows."""
