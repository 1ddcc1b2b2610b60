"""Fit the calibration's weights by logistic regression, and set the thresholds by the errors that are allowed."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import logsigmoid

from auricle.lexicon.phonological.matcher import Calibration, TypedMatcher
from training.calibration.examples import STRAYS, Example, Examples
from training.data.phrases import SHORT

CHANGED_ACCEPTED, CHANGED_ACCEPTED_AFAR = 0.12, 0.135
"""Of the short sentences that are typed with one word two sounds off: near the microphone, and in a room or a noise."""
EXPECTED = {"named": 1.2, "listed": 0.4}
"""The log-odds that a word gains where people seldom say another. The examples cannot tell how seldom that is."""
FALSE_AN_HOUR = 0.18
"""With twelve phrases such as people type."""
FALSE_AN_HOUR_IN_TALK = 0.5
"""With six such phrases, inside running speech."""
IN_TALK_MARGIN = 3.0
"""In log-odds. The device tries each stretch of talk in many windows, and the examples try it in one."""
_TALK_COSTS = {"stray": 3.0, "grammar": 10.0}  # A device hears far more talk than commands.
_MISLABELLED = 0.01  # A transcript or an endpoint is wrong now and then, so no other example may cost without bound.
_AMID_TALK = math.log(TypedMatcher.amid_talk / (1 - TypedMatcher.amid_talk))
_RIDGE = 0.05


class _Table:
    """Examples as tensors: a row for each phrase, and a row for each word with the number of its phrase."""

    def __init__(self, rows: Sequence[Example]) -> None:
        self.phrase_names, self.word_names = (list(part) for part in rows[0].evidence)
        self.kinds, sizes = np.array([row.kind for row in rows]), [len(row.evidence.words["bias"]) for row in rows]
        self.phrases = torch.tensor([list(map(float, row.evidence.phrase.values())) for row in rows]).double()
        self.words = torch.tensor(np.hstack([list(row.evidence.words.values()) for row in rows]).T).double()
        self.owners = torch.tensor(np.repeat(np.arange(len(rows)), sizes))
        self.inside = np.array([bool(row.evidence.phrase["inside"]) for row in rows])
        self.short, self.near = np.isin(sizes, SHORT) & ~self.inside, np.array([row.near for row in rows])
        self.costs = [_TALK_COSTS.get(row.kind, 1.0) for row in rows]
        self.handicaps = _AMID_TALK * np.array([row.amid_talk for row in rows])

    def log_odds(self, phrase: Tensor, words: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Compute, for every example, the log-odds of its phrase, those of all its words, and those of both."""
        whole = self.phrases @ phrase
        each = -torch.zeros_like(whole).index_add(0, self.owners, (-self.words @ words).clamp(-50, 50).exp()).log()
        return whole, each, -torch.logaddexp(-whole, -each)


def _regress(table: _Table, steps: int) -> tuple[Tensor, Tensor]:
    """Leave talk to the phrase's weights and a wrong word to the words', so that a near miss can name its word."""
    weights = [torch.zeros(each.shape[1], dtype=torch.float64) for each in (table.phrases, table.words)]
    for each, names in zip(weights, (table.phrase_names, table.word_names), strict=True):
        each[names.index("rescored")], each[names.index("bias")] = 0.5, 2
        each.requires_grad_()
    signs, costs = (torch.tensor(each) for each in (np.where(table.kinds == "said", 1, -1), table.costs))
    in_talk, in_a_word = (torch.tensor(np.isin(table.kinds, kinds)) for kinds in ([*_TALK_COSTS], ["changed", "wrong"]))
    optimiser = torch.optim.LBFGS(weights, max_iter=steps, line_search_fn="strong_wolfe")

    def loss() -> Tensor:
        optimiser.zero_grad()
        whole, each, both = table.log_odds(*weights)
        right = signs * torch.where(in_talk, whole, torch.where(in_a_word, each, both))
        total = -torch.where(in_talk, costs * logsigmoid(right), (right.sigmoid() + _MISLABELLED).log()).sum()
        total = total + _RIDGE * torch.cat(weights).square().sum()
        total.backward()
        return total

    optimiser.step(loss)
    return weights[0].detach(), weights[1].detach()


def _threshold(log_odds: np.ndarray, allowed: float) -> float:
    """Return the log-odds over which only so many of the examples lie."""
    return float(np.sort(log_odds)[::-1][min(round(allowed), len(log_odds) - 1)])


def fit_calibration(examples: Examples, *, steps: int = 200) -> Calibration:
    table = _Table(examples.rows)
    phrase, words = _regress(table, steps)
    for name, weight in EXPECTED.items():
        words[table.word_names.index(name)] = weight
    changed, strays = (table.kinds == "changed") & table.short, table.kinds == "stray"
    alone, inside = strays & ~table.inside, strays & table.inside

    def log_odds() -> np.ndarray:
        return table.log_odds(phrase, words)[-1].numpy() - table.handicaps

    # A changed word is the words' to catch, and talk the phrase's. Each weight moves the others' errors a little.
    allowed = (
        ("blurred", changed & ~table.near, CHANGED_ACCEPTED_AFAR),
        ("bias", changed & table.near, CHANGED_ACCEPTED),
    )
    for _ in range(40):
        for name, chosen, share in allowed:
            words[table.word_names.index(name)] -= _threshold(log_odds()[chosen], share * chosen.sum())
        false = FALSE_AN_HOUR * examples.hours["alone"] * STRAYS / 12
        phrase[table.phrase_names.index("bias")] -= _threshold(log_odds()[alone], false)
    in_talk = _threshold(log_odds()[inside], FALSE_AN_HOUR_IN_TALK * examples.hours["inside"] * STRAYS / 6)
    shares = (f"{kind} {np.mean(log_odds()[table.kinds == kind] > 0):.1%}" for kind in np.unique(table.kinds))
    print("calibration, accepted:", ", ".join(shares), flush=True)
    return Calibration(
        dict(zip(table.phrase_names, phrase.round(decimals=3).tolist(), strict=True)),
        dict(zip(table.word_names, words.round(decimals=3).tolist(), strict=True)),
        round(max(0.0, in_talk) + IN_TALK_MARGIN, 3),
    )
