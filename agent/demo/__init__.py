"""A synthetic day, played through the real service."""
