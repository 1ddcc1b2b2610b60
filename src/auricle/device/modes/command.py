"""The `command` mode: commands that were recorded a few times, in any language."""

from auricle.device.setup import Setup
from auricle.dsp import Samples
from auricle.lexicon.command.spotting import Spotting
from auricle.lexicon.errors import AuricleError
from auricle.lexicon.speech.enrolled import Enrolled
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.takes import TakeBank
from auricle.lexicon.speech.vetting import vet


def references(setup: Setup) -> TakeBank:
    return TakeBank(setup.state_dir / "command")


def build(setup: Setup) -> Matcher:
    def make() -> Matcher:
        takes = references(setup).load()
        return Spotting(takes, classic=setup.settings.classic, tolerance=1) if takes else Matcher()

    return Enrolled(references(setup), make, mode="command", tolerant=setup.daemon)


def wake_matcher(setup: Setup, wake: str) -> Matcher | None:
    return build(setup) if wake in references(setup).counts() else None


def budget_mb(setup: Setup) -> dict[str, float]:
    return {"recorded commands": 3.0}


def enroll(setup: Setup, label: str, takes: list[tuple[str, Samples]]) -> list[str]:
    vetted = [vet(name, samples) for name, samples in takes]
    warnings = [warning for _, its in vetted for warning in its]
    usable = [take for take, _ in vetted if take is not None]
    if not usable:
        raise AuricleError("\n".join(warnings))
    references(setup).add(label, usable)
    return warnings
