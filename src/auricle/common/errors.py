"""Define the errors that a user can act on. Each names the file or key, the cause and, if known, the remedy."""

from importlib import import_module
from types import ModuleType


class AuricleError(Exception):
    """The job failed. The command line exits with 1."""


class UsageError(AuricleError):
    """The usage or the settings are wrong. The command line exits with 2."""


class DamagedError(AuricleError):
    """Something that Auricle stored cannot be read back."""


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import a module of an optional extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        remedy = f"in Auricle's source folder, run: pip install '.[{extra}]'"
        raise AuricleError(f"{purpose} needs {module} ({error}); {remedy}") from error
