"""Tabu search on the critical path, for floors where only the last end counts."""
