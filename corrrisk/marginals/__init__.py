"""One series: its mean, its volatility and its unit-variance innovation law."""
