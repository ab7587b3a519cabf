"""Backtests of portfolio Value-at-Risk and expected shortfall."""

__version__ = "0.1.0"
