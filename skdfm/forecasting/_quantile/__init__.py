"""A band for any forecaster, from that forecaster's past errors."""
