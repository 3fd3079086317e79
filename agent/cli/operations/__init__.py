"""What an operator looks up: dead letters, and the events behind a plan."""
