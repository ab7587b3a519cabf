"""A joint forecast and weights to the law of the portfolio's return."""
