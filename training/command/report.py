"""How weights do on trials, kind by kind."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from auricle.lexicon.command.scoring import ScoringWeights
from training.command.fit import Table


def report(judged: Iterable[tuple[Table, ScoringWeights]]) -> str:
    counts = defaultdict(Counter)
    for table, weights in judged:
        _, chosen, odds = table.judge(weights.ranking, weights.checks)
        right = table.right.gather(1, chosen)[:, 0]
        rightly, wrongly = (table.best(odds.masked_fill(~which, -99)).tolist() for which in (right, ~right))
        false = Counter(table.owner[odds > 0].tolist())
        for at, trial in enumerate(table.trials):
            if trial.wanted is None:
                counts[trial.kind].update(others=trial.size, false=min(false[at], 1) if trial.size == 1 else false[at])
            else:
                first = rightly[at] > wrongly[at]
                counts[trial.kind].update(commands=1, first=first, accepted=first and rightly[at] > 0)
    return "\n".join(f"{kind:30}{_line(kind, its)}" for kind, its in counts.items())


def _line(kind: str, counts: Counter) -> str:
    if kind.endswith("talk"):
        return f"{counts['false'] / counts['others']:.2f} false commands an hour, in {counts['others']:.1f} h"
    parts = []
    if total := counts["commands"]:
        parts.append(f"closest {counts['first'] / total:.1%} and accepted {counts['accepted'] / total:.1%} of {total}")
    if total := counts["others"]:
        parts.append(f"others accepted {counts['false'] / total:.1%} of {total:.0f}")
    return "; ".join(parts)
