"""The commands put together, and how the program ends."""

import contextlib
import logging
import os
import sys
import threading
from typing import Annotated

import typer

from ..runtime.errors import CheckError, InputError
from ..runtime.guard import guarding
from . import (
    benchmarking,
    checking,
    display,
    files,
    formulating,
    hunting,
    racing,
    replaying,
    solving,
    streams,
    validating,
)

app = typer.Typer(
    help="Schedule trucks at a cross-dock, prove bounds, and check heuristics against them.",
    epilog="Exit status: 0 done, 1 a check failed or there is no schedule, 2 bad input or usage, "
    "130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(solving.solve)
app.command()(solving.front)
app.command()(solving.bound)
app.command()(checking.check)
app.command()(validating.validate)
app.command()(hunting.counterexample)
app.command()(formulating.formulations)
app.command()(benchmarking.bench)
app.command()(replaying.replay)
app.command()(racing.race)
app.command()(files.generate)
app.command()(files.convert)
app.command()(files.export)
app.command()(files.plot)
app.command("list")(files.list_bundled)


def _print_version(asked: bool) -> None:
    if asked:
        from ..runtime.version import __version__

        print(f"crossdock {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Declare the options that come before any command."""


def main() -> None:
    """Run the program on the process's arguments, and exit."""
    status = run(sys.argv[1:])
    others = [
        thread for thread in threading.enumerate() if thread is not threading.current_thread()
    ]
    if any(not thread.daemon for thread in others):
        # A solver that overran its limit is still at work, and Python would wait for it.
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, AttributeError):
                stream.flush()
        os._exit(status)
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run the program on these arguments, and return its exit status."""
    with streams.ended_as_by_ctrl_c(), streams.guarded() as out, guarding() as files_in_use:
        status = _run(arguments)
        if files_in_use.undelivered and status != 130:
            status = 2
        out.flush()
        if isinstance(out.failure, BrokenPipeError):  # its reader, say `head`, has seen enough
            return status or 141
        if out.failure:
            display.problem(f"Error: Cannot write to standard output: {out.failure.strerror}.")
            return status or 2
    return status


def _run(arguments: list[str]) -> int:
    """Run one command. Turn each expected error into a message and an exit status."""
    log = logging.getLogger("crossdock")
    handler = display.Notices()
    log.addHandler(handler)
    try:
        app(arguments, prog_name="crossdock", obj=arguments)
    except SystemExit as ended:
        return int(ended.code or 0)
    except InputError as error:
        display.problem(f"Error: {error}")
        return 2
    except CheckError as error:
        display.problem(f"FAILED: {error}")
        return 1
    except MemoryError:
        display.problem("Error: There is not enough memory for this instance and method.")
        return 2
    except KeyboardInterrupt:
        return 130
    finally:
        log.removeHandler(handler)
    return 0
