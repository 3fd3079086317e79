"""What-if and best slots: the engine, run on a copy of the floor."""
