"""What a plan tells a coordinator: its alerts, and why each step moved."""
