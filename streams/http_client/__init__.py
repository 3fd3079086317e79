"""A client of the service's HTTP routes, for `send` and `tail`."""
