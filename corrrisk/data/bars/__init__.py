"""Intraday bars to daily returns and realized measures."""
