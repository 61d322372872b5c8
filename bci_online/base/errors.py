"""The one exception that means a mistake in the input."""


class InputError(ValueError):
    """A file, stream, setting or argument cannot be used. The message names the cause and the cure."""
