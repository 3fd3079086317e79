"""Floor state, the planning loop, the service and the command line."""
