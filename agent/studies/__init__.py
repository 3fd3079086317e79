"""Questions asked away from the live floor: simulations, trade-offs, block plans, MRI timelines."""
