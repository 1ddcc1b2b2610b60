"""Describe the public surface of the Auricle that is installed, in terms that outlive a move of its modules."""

import dataclasses
import inspect
import pkgutil
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module

from tests.cli import auricle


def parameters(function):
    """List each parameter's name, kind, and whether it is required."""
    return [
        [each.name, each.kind.name, each.default is each.empty and not each.kind.name.startswith("VAR")]
        for each in inspect.signature(function).parameters.values()
    ]


def parameters_if_any(value):
    with suppress(TypeError, ValueError):
        if inspect.isfunction(inspect.unwrap(value)) or inspect.isclass(value):
            return parameters(value)
    return None


def event_classes():
    """Find every event class by its `type`, wherever in the package it is."""
    package = import_module("auricle")
    for module in pkgutil.walk_packages(package.__path__, "auricle."):
        if module.name != "auricle.__main__":
            with suppress(ImportError):  # Those of an extra that is not installed.
                import_module(module.name)
    found, waiting = {}, [import_module("auricle.lexicon.events").Event]
    while waiting:
        waiting += (kind := waiting.pop()).__subclasses__()
        if "type" in vars(kind) and kind.__module__.startswith("auricle.") and dataclasses.is_dataclass(kind):
            found[kind.type] = kind
    return found


def help_of(command):
    """Read the options and the subcommands from a command's help."""
    text = auricle(*command.split(), "--help").stdout
    options, _, commands = text.partition("\nOptions:\n")[2].partition("\nCommands:\n")
    heads = re.findall(r"^  (-\S.*?)(?:  |$)", options, re.MULTILINE)
    flags = sorted({flag for head in heads for flag in re.findall(r"(?<![\w-])--?[a-z][a-z-]*", head)})
    return flags, re.findall(r"^  ([a-z][a-z-]*)  ", commands, re.MULTILINE)


def command_tree(command=""):
    flags, commands = help_of(command)
    with ThreadPoolExecutor(2) as pool:
        below = pool.map(command_tree, (f"{command} {name}".strip() for name in commands))
        return {command: flags} | {name: options for tree in below for name, options in tree.items()}
