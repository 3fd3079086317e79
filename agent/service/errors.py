"""How the service fails."""


class ServiceError(Exception):
    """It cannot start, go on, or store an event. The message is for an operator."""
