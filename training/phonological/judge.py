"""Fitting the judge's two networks, and setting their thresholds."""

import json
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from auricle.common.files import write_atomically
from auricle.lexicon.phonological.direct import HOPELESS, LEAST_LEAD
from auricle.lexicon.phonological.evidence import REQUEST_WORDS
from auricle.lexicon.phonological.judge import JUDGE_FILE, PHRASE_EVIDENCE, WORD_EVIDENCE
from auricle.lexicon.phonological.matcher import TypedMatcher
from training.phonological.judge_examples import STRAYS, Example, examples

NEAR_MISSES_ACCEPTED = 0.032
"""Of the requests said near the microphone. Half of them are far closer than most phrases that are one word away."""
LONG_NEAR_MISSES_ACCEPTED = 0.075
"""Of the same with more words than a request has, where each further word is another chance to miss."""
FALSE_AN_HOUR = 0.1
"""With twelve phrases such as people type."""
FALSE_AN_HOUR_IN_TALK = 0.5
"""With six such phrases, inside running speech."""
IN_TALK_MARGIN = 3.0
"""In log-odds. The device tries each stretch of talk in many windows, and the examples try it in one."""
_COSTS = {"said": 1.0, "near": 2.5, "extra": 0.7, "other": 0.25, "talk": 2.5, "bookish": 0.3, "grammar": 15.0}
"""A long phrase that fits chatter is rare among the examples, and looks much like a request in a cafe."""
_NEAR_BY_WORDS, _NEAR_IN_SCENES = ((2, 3, 6, 9), (0.12, 1, 1, 0.6)), 0.3
"""A wake phrase has few near misses, and any one word of a long order is seldom the wrong one."""
_AMID_TALK = np.log(TypedMatcher.amid_talk / (1 - TypedMatcher.amid_talk))
_HIDDEN, _STEPS = 32, 400
"""With more steps, the judge learns how these examples were made, and does worse on others."""


class _Monotone(nn.Module):
    """Trains a `Perceptron` whose output follows the sign of each piece of evidence."""

    def __init__(self, signs: Mapping[str, int], rows: torch.Tensor) -> None:
        super().__init__()
        self.signs, self.mean, self.spread = torch.tensor([*signs.values()])[:, None], rows.mean(0), rows.std(0) + 0.05
        self.inward = nn.Parameter(0.3 * torch.randn(len(signs), _HIDDEN + 1))
        self.hidden_bias, self.outward = nn.Parameter(torch.randn(_HIDDEN)), nn.Parameter(torch.zeros(_HIDDEN))
        self.bias = nn.Parameter(torch.tensor(2.0))

    def weights(self) -> torch.Tensor:
        return torch.where(self.signs == 0, self.inward, self.signs * functional.softplus(4 * self.inward - 2) / 4)

    def forward(self, rows: torch.Tensor) -> torch.Tensor:
        sums = (rows - self.mean) / self.spread @ self.weights()
        return (sums[:, 1:] + self.hidden_bias).tanh() @ functional.softplus(self.outward) + sums[:, 0] + self.bias

    def penalty(self) -> torch.Tensor:
        return self.weights().square().sum() + 0.3 * functional.softplus(self.outward).square().sum()

    @torch.no_grad()
    def stored(self) -> dict[str, list]:
        weights = self.weights() / self.spread[:, None]
        offsets = -self.mean @ weights
        parts = {"hidden": weights[:, 1:], "hidden_bias": offsets[1:] + self.hidden_bias}
        parts |= {"output": functional.softplus(self.outward), "linear": weights[:, 0], "bias": offsets[0] + self.bias}
        return {name: values.double().round(decimals=4).tolist() for name, values in parts.items()}


class _Table:
    def __init__(self, rows: Sequence[Example]) -> None:
        self.kinds = np.array([row.kind for row in rows])
        self.clean, self.inside = (np.array([getattr(row, name) for row in rows]) for name in ("clean", "inside"))
        self.leads = np.array([row.lead for row in rows]) / LEAST_LEAD - 1
        self.handicaps = _AMID_TALK * np.array([row.amid_talk for row in rows])
        self.lengths = np.array([len(row.words) for row in rows])
        self.request = np.isin(self.lengths, REQUEST_WORDS)
        self.phrases = torch.tensor(np.stack([row.phrase for row in rows]))
        self.words = torch.tensor(np.concatenate([row.words for row in rows]))
        self.owners = torch.tensor(np.repeat(np.arange(len(rows)), [len(row.words) for row in rows]))
        self.wrong = torch.tensor(np.concatenate([np.arange(len(row.words)) == row.wrong_word for row in rows]))

    def all_hold(self, phrases: torch.Tensor, words: torch.Tensor) -> torch.Tensor:
        return -(-phrases.clamp(-30, 30)).exp().index_add(0, self.owners, (-words.clamp(-30, 30)).exp()).log()

    @torch.no_grad()
    def log_odds(self, phrase: _Monotone, word: _Monotone) -> np.ndarray:
        whole = phrase(self.phrases)
        odds = torch.where(whole < HOPELESS, whole + HOPELESS, self.all_hold(whole, word(self.words))).numpy()
        return np.where(self.leads < 0, np.minimum(odds, HOPELESS), odds - self.handicaps)


def _fit(table: _Table) -> tuple[_Monotone, _Monotone]:
    """Fit both networks at once. A wrong word is left to the words' network, so that a near miss can name it."""
    torch.manual_seed(0)
    phrase, word = _Monotone(PHRASE_EVIDENCE, table.phrases), _Monotone(WORD_EVIDENCE, table.words)
    said, near = torch.tensor(table.kinds == "said"), torch.tensor(table.kinds == "near")
    stray = torch.tensor(np.isin(table.kinds, ("other", "talk", "bookish", "grammar")))
    costs = torch.tensor([_COSTS[kind] for kind in table.kinds])
    costs = torch.where(
        near, torch.tensor(np.interp(table.lengths, *_NEAR_BY_WORDS), dtype=torch.float32) * costs, costs
    )
    costs = torch.where(near & ~torch.tensor(table.clean), _NEAR_IN_SCENES * costs, costs)
    optimiser = torch.optim.Adam([*phrase.parameters(), *word.parameters()], 0.03)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimiser, _STEPS)
    for _ in range(_STEPS):
        whole, each = phrase(table.phrases), word(table.words)
        odds = table.all_hold(torch.where(near, 8.0, whole), each)
        # A transcript or an endpoint is wrong now and then, so no one phrase that was said may cost without bound.
        losses = torch.where(said, -(odds.sigmoid() + 0.01).log(), functional.softplus(odds))
        loss = (costs * losses).sum() + 0.2 * functional.softplus(each[table.wrong]).sum()
        loss = loss + 0.1 * functional.softplus(whole[stray]).sum() + 0.5 * (phrase.penalty() + word.penalty())
        optimiser.zero_grad()
        (loss / len(said)).backward()
        optimiser.step()
        schedule.step()
    return phrase, word


@torch.no_grad()
def _set_thresholds(table: _Table, phrase: _Monotone, word: _Monotone, hours: Mapping[bool, float]) -> float:
    """Move each network's bias to the error that is allowed it. Return the further log-odds needed inside talk."""
    near, talk = (table.kinds == "near") & table.clean & table.request & ~table.inside, table.kinds == "talk"
    long = (table.kinds == "near") & table.clean & (table.lengths > REQUEST_WORDS[-1])
    for _ in range(25):
        excess = float(np.quantile(table.log_odds(phrase, word)[long], 1 - LONG_NEAR_MISSES_ACCEPTED))
        word.inward[list(WORD_EVIDENCE).index("long"), 0] -= 0.4 * excess
        word.bias -= 0.7 * float(np.quantile(table.log_odds(phrase, word)[near], 1 - NEAR_MISSES_ACCEPTED))
        false = np.sort(table.log_odds(phrase, word)[talk & ~table.inside])[::-1]
        phrase.bias -= 0.7 * float(false[round(FALSE_AN_HOUR * hours[False] * STRAYS / 12)])
    false = np.sort(table.log_odds(phrase, word)[talk & table.inside])[::-1]
    return max(0.0, float(false[round(FALSE_AN_HOUR_IN_TALK * hours[True] * STRAYS / 6)]))


def _report(name: str, table: _Table, odds: np.ndarray, hours: float) -> None:
    def share(kind: str, clean: bool) -> str:
        return f"{np.mean(odds[(table.kinds == kind) & (table.clean == clean) & ~table.inside] > 0):.1%}"

    shares = ", ".join(
        f"{kind} {share(kind, True)} and {share(kind, False)}" for kind in ("said", "near", "extra", "other")
    )
    false = np.count_nonzero(odds[(table.kinds == "talk") & ~table.inside] > 0) / hours * 12 / STRAYS
    print(f"{name}, accepted near and in scenes: {shares}; false an hour with 12 phrases {false:.2f}", flush=True)


def fit_judge(gathered: tuple[list[Example], dict[bool, float]] | None = None) -> None:
    """Write `judge.json`. First show how a judge from one half of the speakers does on the other half."""
    torch.set_num_threads(1)
    rows, hours = gathered or examples()
    first, second = (_Table([row for row in rows if row.half == half]) for half in (0, 1))
    networks = _fit(first)
    _set_thresholds(first, *networks, {inside: total / 2 for inside, total in hours.items()})
    _report("other speakers", second, second.log_odds(*networks), hours[False] / 2)
    table = _Table(rows)
    phrase, word = _fit(table)
    in_talk = _set_thresholds(table, phrase, word, hours)
    _report("all speakers", table, table.log_odds(phrase, word), hours[False])
    stored = {"phrase": phrase.stored(), "word": word.stored(), "in_talk": round(in_talk + IN_TALK_MARGIN, 3)}
    write_atomically(JUDGE_FILE, f"{json.dumps(stored)}\n".encode(), mode=0o644)
