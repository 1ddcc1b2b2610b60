"""Finding the weights that make the fewest costly mistakes, by a smooth count of them."""

import math
from collections import Counter
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from auricle.lexicon.command.matcher import SHORTLIST, SpotterMatcher
from auricle.lexicon.command.scoring import CLEAR_LEAD, ScoringWeights
from training.command.trials import Trial

# Where the search begins. Evidence that a kind of frame lacks is left out.
RANKING = {"takes": 6, "mean": 8, "foreign": 6, "onset": 1, "other_words": 5, "length": 0}
_CONTEXT = dict.fromkeys(("length", "long", "spread", "single", "noisiness", "sureness", "alone"), 0)
_ONE_SOUND = {"worst": -12, "wrong_phone": -5, "missing": 0, "extra": 0, "onset": -1, "ending": -1}
CHECKS = (
    {"bias": 8, "distance": -1, "lead": 1, "clarity": 0, **_CONTEXT},
    {"bias": 10, **_ONE_SOUND, "mean": 4, "lead": 0.5, **_CONTEXT},
)
# For each kind of trial, what it costs to miss every command, and to give one false command a sound or an hour.
COSTS = {
    "own voice": (1.6, 1.0),
    "in noise": (1.8, 0.3),
    "other half": (0, 4.5),
    "other half in noise": (0, 0.1),
    "another voice": (0.05, 0.1),
    "one take": (0.3, 0.6),
    "1 enrolled": (1.0, 3.0),
    "3 enrolled": (1.0, 2.0),
    "near miss, two words": (0.8, 4.5),
    "near miss, four words": (0.5, 0.8),
    "both of a pair": (0.6, 1.0),
    "strangers, wake phrases": (1.6, 1.0),
    "strangers, one wake phrase": (0.8, 0),
    "strangers, in noise": (0.2, 0.2),
    "strangers, ten words": (0.2, 0.4),
    "own words, talk": (0, 0.01),
    "six phrases, talk": (0, 0.5),
    "six long phrases, talk": (0, 0.3),
    "ten words, talk": (0, 0.003),
}
_HOPELESS = 0.02
"""A mistake is given at least this chance, so that a spoilt recording cannot drag the weights after it."""
_RANKING_COST, _SHRINKING = 0.3, 2e-4
_NEVER = -30.0


class Table:
    """Trials as tensors, with a row for each reading and a column for each command of its shortlist."""

    def __init__(self, trials: Sequence[Trial]) -> None:
        self.trials = trials
        rows = [(at, trial, *reading) for at, trial in enumerate(trials) for reading in trial.readings]
        padded = [(fits * SHORTLIST)[:SHORTLIST] for _, _, fits, _ in rows]
        self.evidence = {
            name: torch.tensor([[fit.evidence[name] for fit in fits] for fits in padded])
            for name in padded[0][0].evidence
        }
        self.owner = torch.tensor([at for at, *_ in rows])
        self.absent = torch.arange(SHORTLIST) >= torch.tensor([len(fits) for _, _, fits, _ in rows])[:, None]
        self.right = torch.tensor(
            [[fit.label == row[1].wanted for fit in fits] for row, fits in zip(rows, padded, strict=True)]
        )
        self.needed = torch.tensor([SpotterMatcher.amid_talk if amid else 0.5 for *_, amid in rows]).logit()

    def judge(self, ranking: dict, checks: Sequence[dict]) -> tuple[Tensor, Tensor, Tensor]:
        """Every distance; and of each reading, the closest command and the log-odds by which that is accepted."""
        distances = _weighed(ranking, self.evidence).masked_fill(self.absent, 99)
        ordered, order = distances.sort(1)
        alone = self.absent[:, 1]
        known = {name: values.gather(1, order[:, :1])[:, 0] for name, values in self.evidence.items()}
        known |= {"distance": ordered[:, 0], "bias": 1.0, "alone": alone.float()}
        known["lead"] = (ordered[:, 1] - ordered[:, 0]).clamp(max=CLEAR_LEAD).masked_fill(alone, 0)
        log_score = sum(logsigmoid(_weighed(check, known)) for check in checks).clamp(max=-1e-6)
        return distances, order[:, :1], log_score - (-log_score.expm1()).log() - self.needed

    def best(self, values: Tensor) -> Tensor:
        """Each trial's highest, of a value for each reading."""
        return torch.full((len(self.trials),), _NEVER).scatter_reduce(0, self.owner, values, "amax")

    def prices(self) -> tuple[Tensor, Tensor]:
        """What a miss costs in each trial, and what a false command does."""
        sizes = Counter()
        for trial in self.trials:
            sizes[trial.kind, trial.wanted is None] += trial.size
        shares = [[1 / sizes[trial.kind, trial.wanted is None]] for trial in self.trials]
        costs = torch.tensor([COSTS[trial.kind.rpartition(": ")[2]] for trial in self.trials]) * torch.tensor(shares)
        return costs[:, 0] * torch.tensor([trial.wanted is not None for trial in self.trials]), costs[:, 1]


def _weighed(weights: dict, evidence: dict) -> Tensor:
    return sum(weight * evidence[name] for name, weight in weights.items())


def _surprise(chances: Tensor) -> Tensor:
    return -(chances * (1 - _HOPELESS) + _HOPELESS).log()


def fit(table: Table, *, steps: int) -> ScoringWeights:
    known = {*table.evidence, "bias", "distance", "lead", "alone"}
    ranking, *checks = groups = [
        {name: torch.tensor(float(start), requires_grad=True) for name, start in group.items() if name in known}
        for group in (RANKING, *CHECKS)
    ]
    parameters = [weight for group in groups for weight in group.values()]
    optimiser = torch.optim.LBFGS(parameters, max_iter=steps, line_search_fn="strong_wolfe")
    missing, falsely = table.prices()

    def loss() -> Tensor:
        optimiser.zero_grad()
        distances, chosen, odds = table.judge(ranking, checks)
        right = table.right.gather(1, chosen)[:, 0]
        first = table.best((-distances).log_softmax(1).masked_fill(~table.right, _NEVER).amax(1)).exp()
        missed = _surprise(table.best(odds.masked_fill(~right, _NEVER)).sigmoid()) + _RANKING_COST * _surprise(first)
        total = missing @ missed + falsely[table.owner] @ (_surprise((-odds).sigmoid()) * ~right)
        total = total + _SHRINKING * torch.stack(parameters).square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    ranking, *checks = ({name: round(weight.item(), 3) for name, weight in group.items()} for group in groups)
    _, chosen, odds = table.judge(ranking, checks)
    costs = table.evidence["cost"].gather(1, chosen)[:, 0]
    return ScoringWeights(ranking, checks, math.ceil(100 * costs[odds > 0].quantile(0.99)) / 100)
