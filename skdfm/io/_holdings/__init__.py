"""A broker's or a fund's file of holdings, to positions and their values."""
