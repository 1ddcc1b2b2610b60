"""Read the filter by which the page, the chart, the summary and the exports all select detections."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Self

from auricle.common.errors import UsageError
from auricle.device.survey.verdicts import REJECTED, VERDICTS
from auricle.lexicon.classifier.labels import MAX_LABEL_CHARS

MAX_OF_EACH = 1000
TYPED_NAMES = (
    *("from", "to", "tag", "min_score", "verdict", "recorder", "site", "channel"),
    *("precision", "best", "sample", "seed"),
)
"""The names of the page's fields, and of the export's options."""


@dataclass(frozen=True)
class DetectionFilter:
    """Days are local, and both ends count. What has no score passes no `min_score`."""

    first_day: date | None = None
    last_day: date | None = None
    tag: str = ""
    min_score: float = 0.0
    verdicts: tuple[str, ...] = ()
    recorder: str = ""
    site: str = ""
    channel: int = 0
    precision: float = 0.0
    """Pass what was confirmed, and what was not rejected and reaches its species' threshold for this precision."""
    best: int = 0
    """Of what passes all else, take only so many of each species, by score."""
    sample: int = 0
    """Or so many at random, as `seed` decides."""
    seed: int = 0

    @classmethod
    def parse(cls, typed: dict[str, str]) -> Self:
        """Read a filter as it is typed, by `TYPED_NAMES`, or raise UsageError. Empty text selects everything."""
        text = {name: typed.get(name, "").strip() for name in TYPED_NAMES}
        if max(map(len, text.values())) > MAX_LABEL_CHARS:
            raise UsageError(f"a filter may have at most {MAX_LABEL_CHARS} characters")
        chosen = tuple(dict.fromkeys(text["verdict"].lower().replace(",", " ").split()))
        if unknown := [verdict for verdict in chosen if verdict not in VERDICTS]:
            raise UsageError(f'the verdict "{unknown[0]}" is none of {", ".join(VERDICTS)}')
        first, last = _day(text["from"]), _day(text["to"])
        if first and last and first > last:
            raise UsageError(f"the first day, {first}, is after the last, {last}")
        if text["best"] and text["sample"]:
            raise UsageError("take the best of each species or a sample, not both")
        return cls(
            *(first, last, text["tag"], _share(text["min_score"], "score"), chosen, text["recorder"], text["site"]),
            channel=_count(text["channel"], "channel", 1, 64),
            precision=_share(text["precision"], "precision"),
            best=_count(text["best"], "number of the best", 1, MAX_OF_EACH),
            sample=_count(text["sample"], "sample", 1, MAX_OF_EACH),
            seed=_count(text["seed"], "seed", 0, 10**9),
        )

    def without_rejected(self) -> Self:
        """Leave out what was rejected, unless verdicts are chosen."""
        return replace(self, verdicts=self.verdicts or tuple(each for each in VERDICTS if each != REJECTED))

    @property
    def looks_at_detections(self) -> bool:
        """Tell whether it asks more than when and where, which a clip that has no detection can also answer."""
        return any((self.tag, self.min_score, self.verdicts, self.precision, self.best, self.sample))


def _day(text: str) -> date | None:
    if not text:
        return None
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise UsageError(f'"{text}" is not a day like 2026-05-01') from None
    return min(max(day, date(1970, 1, 1)), date(9000, 1, 1))


def _share(text: str, name: str) -> float:
    try:
        share = float(text.replace(",", ".") or 0)
    except ValueError:
        share = -1
    if not 0 <= share <= 1:
        raise UsageError(f'the {name} "{text}" is not a number from 0 to 1')
    return share


def _count(text: str, name: str, low: int, high: int) -> int:
    if text and not (text.isdecimal() and low <= int(text) <= high):
        raise UsageError(f'the {name} "{text}" is not a whole number from {low} to {high:,}')
    return int(text or 0)
