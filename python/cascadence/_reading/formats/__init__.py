"""Files that are read by their specification."""
