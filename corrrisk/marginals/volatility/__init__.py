"""Models of the conditional variance."""
