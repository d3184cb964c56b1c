"""The pretrained HAR model: its estimate, its bands and its paths."""
