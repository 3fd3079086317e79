"""A plan in forms that people take elsewhere."""
