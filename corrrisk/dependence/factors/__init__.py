"""Rotations of the assets into factors that are modelled one by one."""
