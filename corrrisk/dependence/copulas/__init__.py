"""Copulas: dependence apart from the margins."""
