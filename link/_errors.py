"""The errors that users see, and the exit status of each."""


class VbpecError(Exception):
    """Anything that stops a command with a message rather than a traceback."""

    exit_status = 2

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles without calling the constructor again, whose arguments need not be the message."""
        return type(self).__new__, (type(self), *self.args), vars(self)


class InputError(VbpecError, ValueError):
    """Bad input, or a guarantee that cannot be met."""


class LinkError(VbpecError):
    """The device, the server or the link to one of them failed. The message says which."""

    exit_status = 4


class SessionLostError(LinkError):
    """The peer was unplugged, rebooted or silent: worth reconnecting, with the rounds in flight void."""


class MalformedError(LinkError):
    """An intact frame held something that the wire format does not allow."""
