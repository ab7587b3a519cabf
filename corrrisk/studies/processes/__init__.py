"""Processes that generate returns together with their true risk. One file each."""
