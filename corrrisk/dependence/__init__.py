"""How series move together."""
