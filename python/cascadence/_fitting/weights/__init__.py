"""A weight for each arc, learned from many cascades."""
