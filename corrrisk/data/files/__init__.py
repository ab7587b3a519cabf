"""Files as people save them, to dated numbers."""
