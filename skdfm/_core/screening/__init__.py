"""A forecaster's rows through the screen."""
