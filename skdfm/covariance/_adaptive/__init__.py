"""AdaptiveCovariance and its kernels."""
