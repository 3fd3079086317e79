"""The third tier: the floor as a CP-SAT model, for one window of the day or for all of it."""
