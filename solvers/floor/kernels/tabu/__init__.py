"""The compiled part of the tabu search."""
