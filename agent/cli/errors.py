"""How a command says that it cannot do what was asked."""


class UserError(Exception):
    """A failure shown as a plain message, with no traceback. It names the cause and any remedy."""
