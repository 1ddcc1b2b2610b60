"""Run the `auricle` command. Only the subcommand that is asked for is imported, so that each starts quickly."""

import atexit
import gc
import logging
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer

from auricle import __version__
from auricle.common.errors import AuricleError, UsageError

COMMANDS = {
    "demo": ("run:demo", "Hear a generated scene with a cry in it. Needs no hardware."),
    "run": ("run:run", "Listen, signal and deliver: the daemon."),
    "analyze": ("analyze:command", "Run the recognizers over files or folders."),
    "doctor": ("doctor:command", "Check the microphone, pins, settings, disk, sinks and budget."),
    "events": ("events:command", "List, follow or export the queue."),
    "enroll": ("teaching:enroll", "Teach a command, a word or a need."),
    "references": ("teaching:references", "List, remove, export or import what was taught."),
    "feedback": ("baby:feedback", "Say what a past cry was about."),
    "care": ("baby:care", "Log a feed, sleep, waking or change."),
    "evaluate": ("evaluate:command", "Measure the need hint on labelled recordings."),
    "phrases": ("phrases:command", "Show what each typed phrase stands for and how it is said."),
    "inspect": ("inspect:command", "Show what each method sees in a file."),
    "logger": ("logger:app", "Import recordings, and review, export or draw the field log."),
    "notify-test": ("control:notify_test", "Send a test event to each sink."),
    "mute": ("control:mute", "Hold back alerts for a while."),
    "acknowledge": ("control:acknowledge", "Stop the alarm and reminders of the present cry."),
    "pair": ("pair:command", "Show the QR code that opens the page on a phone."),
    "watch": ("watch:command", "Be the parent unit: sound an alarm for other devices."),
    "wyoming": ("wyoming:command", "Serve wake phrases and speech to text to Home Assistant."),
    "relays-off": ("control:relays_off", "Put every relay in its safe state."),
}
"""For each: the module here with its function or `typer.Typer`, and a summary."""

_PLAIN: dict[str, Any] = {
    "add_completion": False,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 110},
}
_VERBOSE = "Add --verbose to any command for a full log and tracebacks, and --room ROOM for one of several rooms."


def build_app(chosen: str | None) -> typer.Typer:
    """Build the command line of the `chosen` command, or else one that only lists them all."""
    app = typer.Typer(no_args_is_help=True, epilog=_VERBOSE, **_PLAIN)
    app.callback()(_root)
    if chosen not in COMMANDS:
        for name, (_, summary) in COMMANDS.items():
            app.command(name, short_help=summary)(lambda: None)
        return app
    module, _, member = COMMANDS[chosen][0].partition(":")
    if isinstance(found := getattr(import_module(f"{__package__}.{module}"), member), typer.Typer):
        app.add_typer(found, name=chosen, epilog=_VERBOSE)
    else:
        app.command(chosen, epilog=_VERBOSE)(found)
    return app


def _version(asked: bool) -> None:
    if asked:
        print(f"auricle {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_version)] = False,
) -> None:
    """An offline baby monitor, voice switch and field recorder."""


def main() -> None:
    # NumPy reads this as it loads. The arrays are small, so a pool of threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(gc.freeze)  # The last collections, over every module, take a tenth of a short command.
    arguments = sys.argv[1:]
    options = arguments[: arguments.index("--")] if "--" in arguments else arguments
    if verbose := "--verbose" in options:
        arguments.remove("--verbose")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("auricle").setLevel(logging.DEBUG if verbose else logging.INFO)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _choose_room(arguments)
        gc.disable()  # Imports make many objects, and no garbage.
        app = build_app(next((word for word in arguments if word != "--"), None))
        gc.freeze()
        gc.enable()
        app(arguments, prog_name="auricle")
    except Exception as error:
        if verbose:
            logging.getLogger(__name__).exception("Traceback")
        print(f"auricle: {_explain(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, UsageError) else 1)


def _choose_room(arguments: list[str]) -> None:
    """Take `--room ROOM` out of the arguments, and leave it where `load_setup` looks."""
    for at, word in enumerate(arguments[: arguments.index("--")] if "--" in arguments else arguments):
        option, joined, room = word.partition("=")
        if option == "--room":
            del arguments[at]
            if not joined and at == len(arguments):
                raise UsageError("--room needs the name of a room")
            os.environ["AURICLE_ROOM"] = room if joined else arguments.pop(at)
            os.environ.pop("AURICLE_CONFIG", None)
            os.environ.pop("AURICLE_STATE_DIR", None)
            return


def _explain(error: Exception) -> str:
    if isinstance(error, AuricleError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return f"unexpected {error!r}; --verbose shows where"
