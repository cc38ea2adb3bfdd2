"""The error that reaches a user as one message, with no traceback."""


class GroundhumError(Exception):
    """Bad input or a refused request. The message says what is wrong, where, and what to do."""
