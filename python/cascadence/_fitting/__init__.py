"""From observed adoptions to thresholds and a forecast."""
