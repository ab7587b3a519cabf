"""Parse, call, print, choose the exit code."""
