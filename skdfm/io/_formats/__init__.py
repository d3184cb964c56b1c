"""Files and frames to a grid of cells."""
