"""Simulation studies: the backtest's own models, scored against a truth that is known."""
