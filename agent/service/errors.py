"""How the service fails."""


class ServiceError(Exception):
    """The service cannot start, go on, or store an event. The message is for an operator."""
