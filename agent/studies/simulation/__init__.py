"""A synthetic floor that acts on plans, to measure the agent against a department's habits."""
