"""Statistics to terminal tables, files and plots. Computes nothing."""
