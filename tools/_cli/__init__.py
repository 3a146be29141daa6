"""The `vbpec` command: finds a subcommand, and turns every failure into one message and an exit status."""

from __future__ import annotations

import importlib
import signal
import sys
import warnings
from collections.abc import Sequence

import click

from ...link._errors import VbpecError
from ...link._settings import printable
from .console import INTERRUPTED, fail, warn
from .terminal import spell_out_missing_letters

COMMANDS = (
    "demo", "plan", "compile", "run", "resume", "calibrate", "report", "verify", "sweep", "serve", "device",
    "probe", "firmware", "mount",
)  # fmt: skip
_KEPT_BYTES = 1 << 25


class _LazyGroup(click.Group):
    """Imports only the command that was asked for, to keep start-up short."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f".commands.{cmd_name}", __package__).command
        return command


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="vbpec")
def vbpec() -> None:
    """Get an expectation value from a noisy quantum computer that you do not trust.

    vbpec hides your circuit from that server, cancels its noise, and gives an interval that holds even if it cheats.
    Start with `vbpec demo`.

    Exit status: 0 accepted or done; 2 bad input; 3 the server failed the tests, or the run ended short of the precision
    wanted; 4 a link or a device failed; 130 interrupted.
    """


def invoke(arguments: Sequence[str]) -> int:
    """Runs a command line in this process, and returns its exit status."""
    as_json = "--json" in arguments
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            return int(vbpec.main(list(arguments), "vbpec", standalone_mode=False) or 0)
    except click.UsageError as error:
        if as_json:
            return fail(error.format_message(), 2, as_json)
        is_help = isinstance(error, click.exceptions.NoArgsIsHelpError)  # ours, and of several lines
        (error if is_help else click.UsageError(printable(error.format_message()), error.ctx)).show()
        return 2
    except VbpecError as error:
        return fail("; ".join((str(error), *getattr(error, "__notes__", ()))), error.exit_status, as_json)
    except OSError as error:
        if not error.filename:
            raise
        return fail(f"{error.filename}: {error.strerror}", 2, as_json)
    except click.Abort as stop:
        return fail("; ".join(("interrupted", *getattr(stop.__cause__, "__notes__", ()))), INTERRUPTED, as_json)


def _keep_freed_memory() -> None:
    """Stops glibc from giving each batch's buffers back to the system, only to fault them in again for the next.

    It keeps up to twice the largest block that it has seen freed. This one is never touched, and so takes no memory.
    """
    bytes(_KEPT_BYTES // 2)


def main() -> None:
    """Runs the command as a program. It owns its process, so it alone may tune the allocator and take signals."""
    _keep_freed_memory()
    spell_out_missing_letters(sys.stdout, sys.stderr)
    # All stop a run as Ctrl-C does, with a checkpoint. A shell starts background jobs with SIGINT ignored, and
    # SIGBREAK is Windows' Ctrl-Break.
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    # So does closing the terminal, unless the user has asked `nohup` to ignore that.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    sys.exit(invoke(sys.argv[1:]))
