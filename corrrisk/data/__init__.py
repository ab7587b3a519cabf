"""Files to a checked, aligned panel of returns."""
