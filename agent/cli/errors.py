"""How a command says that it cannot do what was asked."""


class UserError(Exception):
    """Shown as a plain message, with no traceback. It names the cause and, if it can, the cure."""
