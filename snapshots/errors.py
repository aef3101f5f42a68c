"""The root of all errors that are the world's fault and not ours."""


class GraphwardenError(Exception):
    """Bad rules, input, settings or storage. The message is for the user, and names place and cause."""
