"""What is known about one facility, and how each event changes it."""
