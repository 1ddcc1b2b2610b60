"""The rescorer's network, as it is trained. `auricle.lexicon.phonological.rescorer` runs the same in NumPy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from auricle.lexicon.phonological.rescorer import FIRST_PHONE, LAYERS, MEASURES, MOST_AVERAGED
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import PARTS
from training.rescorer.examples import Example

_KINDS = FIRST_PHONE + 2 * len(PHONES)
_NARROW, _WIDTH, _HEAD = 64, 96, 48
_DROPOUT = 0.15


class Batch(NamedTuple):
    features: Tensor
    example_of_frame: Tensor
    frames: Tensor
    counts: Tensor
    kinds: Tensor
    measures: Tensor
    example_of_segment: Tensor
    text_of_segment: Tensor
    word_of_segment: Tensor
    """One more than the number of its word, or 0 for a pause."""
    words: Tensor
    wholes: Tensor


class Answers(NamedTuple):
    """The log-odds of every word and of every text, and for each segment its merit."""

    words: Tensor
    wholes: Tensor
    merits: Tensor


def batch_of(examples: Sequence[Example]) -> Batch:
    lengths = np.array([len(example.features) for example in examples])
    owners = np.array([at for at, example in enumerate(examples) for _ in example.texts])
    layouts, words, wholes = zip(*(text for example in examples for text in example.texts), strict=True)
    kinds, measures, frames, counts = (np.concatenate(column) for column in zip(*layouts, strict=True))
    frames = frames + np.repeat((np.cumsum(lengths) - lengths)[owners], [len(one.frames) for one in layouts])
    texts, said = np.repeat(np.arange(len(layouts)), [len(one.kinds) for one in layouts]), kinds >= FIRST_PHONE
    columns = (
        np.concatenate([example.features for example in examples]),
        np.repeat(np.arange(len(examples)), lengths),
        *(frames, counts.flatten(), kinds.astype(np.int64), measures, owners[texts], texts),
        np.cumsum(said & ~np.roll(said, 1)) * said,
        *(np.concatenate(words), np.array(wholes)),
    )
    return Batch(*map(torch.from_numpy, columns))


def _sums(rows: Tensor, owners: Tensor) -> tuple[Tensor, Tensor]:
    counts = torch.bincount(owners)
    return rows.new_zeros(len(counts), rows.shape[1]).index_add(0, owners, rows), counts[:, None]


class _Head(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.hidden, self.output = nn.Linear(2 * _WIDTH, _HEAD), nn.Linear(_HEAD, 1)

    def forward(self, sums: Tensor, counts: Tensor) -> Tensor:
        pooled = functional.dropout(torch.cat((sums / counts, sums / counts.sqrt() / 2), 1), _DROPOUT, self.training)
        return self.output(self.hidden(pooled).relu())[:, 0]


class Network(nn.Module):
    """Pool the frames of each third of a segment, weigh them by what it should be, and mix it with its neighbours."""

    def __init__(self, features: int) -> None:
        super().__init__()
        self.frame, self.thirds = nn.Linear(features, _NARROW), nn.Linear(PARTS * _NARROW, 2 * _WIDTH)
        self.scene, self.measures = nn.Linear(_NARROW, _WIDTH), nn.Linear(MEASURES, _WIDTH)
        self.kinds = nn.Parameter(0.5 * torch.randn(_KINDS, 3 * _WIDTH))
        self.layers = nn.ModuleList(nn.Linear(3 * _WIDTH, _WIDTH) for _ in range(LAYERS))
        self.word, self.whole = _Head(), _Head()
        self.merit = nn.ModuleDict({"hidden": nn.Linear(_WIDTH, _HEAD), "output": nn.Linear(_HEAD, 1)})

    def forward(self, batch: Batch) -> Answers:
        heard = self.frame(batch.features.float()).relu()
        thirds = functional.embedding_bag(batch.frames, heard, batch.counts.cumsum(0) - batch.counts, mode="sum")
        thirds = (thirds / batch.counts.clamp(1, MOST_AVERAGED)[:, None]).log1p().reshape(len(batch.kinds), -1)
        scenes = self.scene(torch.div(*_sums(heard, batch.example_of_frame)).log1p())
        first, second = self.thirds(thirds).chunk(2, 1)
        gain, other_gain, shift = functional.embedding(batch.kinds, self.kinds).chunk(3, 1)
        rows = first * (1 + gain) + second * other_gain + shift + self.measures(batch.measures)
        rows = (rows + scenes.index_select(0, batch.example_of_segment)).relu()
        joined = (batch.text_of_segment[1:] == batch.text_of_segment[:-1])[:, None].float()
        for layer in self.layers:
            before = functional.pad(rows[:-1] * joined, (0, 0, 1, 0))
            after = functional.pad(rows[1:] * joined, (0, 0, 0, 1))
            rows = rows + layer(torch.cat((before, rows, after), 1)).relu()
        sums, counts = _sums(rows, batch.word_of_segment)
        words, wholes = self.word(sums[1:], counts[1:]), self.whole(*_sums(rows, batch.text_of_segment))
        return Answers(words, wholes, self.merit.output(self.merit.hidden(rows).relu())[:, 0])

    def arrays(self) -> dict[str, np.ndarray]:
        """List the weights as `Rescorer` takes them."""
        named = self.state_dict().items()
        return {
            name.removesuffix(".weight"): (own.T if "weight" in name else own).half().contiguous().numpy()
            for name, own in named
        }
