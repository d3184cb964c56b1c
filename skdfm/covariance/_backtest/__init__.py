"""The backtest of covariance estimators."""
