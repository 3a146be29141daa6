"""One module a command, each defining `command`."""
