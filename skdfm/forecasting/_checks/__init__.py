"""The rules behind `check_forecaster`. They use backtests, so they stand above model_selection."""
