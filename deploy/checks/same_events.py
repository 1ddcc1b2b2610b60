"""Compare two files of events: the same types, labels and times, and scores within `TOLERANCE`."""

import json
import sys
from pathlib import Path

TOLERANCE = 0.01
"""Each processor's libraries add up in their own order."""


def main(*names: str) -> int:
    here, there = ([json.loads(line) for line in Path(name).read_text().splitlines()] for name in names)
    ours, theirs = ([(e["type"], e["label"], e["start"], e["end"]) for e in events] for events in (here, there))
    if not ours or ours != theirs:
        print(f"FAILED\n  here:  {ours}\n  there: {theirs}")
        return 1
    gap = max(abs(one["score"] - other["score"]) for one, other in zip(here, there, strict=True))
    print(f"{'FAILED' if gap > TOLERANCE else 'ok'}, {len(ours)} the same, scores within {gap:.4f}")
    return int(gap > TOLERANCE)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
