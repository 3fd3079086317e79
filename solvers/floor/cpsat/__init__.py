"""The third tier: the floor as a CP-SAT model, for a few cases or for the whole day."""
