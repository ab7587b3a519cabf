"""The only owner of dates, windows, seeds, workers and fallbacks."""
