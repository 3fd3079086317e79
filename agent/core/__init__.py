"""The floor itself, with no I/O: its state, its plans, their check and their explanations."""
