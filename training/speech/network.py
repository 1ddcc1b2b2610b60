"""The network: residual blocks of a short filter along time and two matrix products, at 40 ms a step."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import BANDS, EMBEDDING, LOOK_AHEAD_STEPS, PARTS
from training.speech.refiner import Refiner

WIDTH = 224
HIDDEN = 448
TAPS = 5
LOOK_AHEADS = (1, 0, 1, 0, 0, 1, 0, 0, 1, 0)
STEP_INPUTS = 4 * BANDS
assert sum(LOOK_AHEADS) == LOOK_AHEAD_STEPS

# A step's spectra enter as their shape and their level apart, so that gain moves one number and not all.
LEVEL_CENTRE, LEVEL_SCALE, SHAPE_SCALE = -12.0, 0.4, 0.5
SILENCE_BOOST = 1.8
"""In nats. The sequence loss is content once silence is a little ahead in a noise, and the device goes by its odds."""


def _along_time(padded: Tensor, taps: Tensor) -> Tensor:
    image = padded.unsqueeze(1).permute(0, 3, 1, 2)
    filtered = functional.conv2d(image, taps.T.reshape(WIDTH, 1, 1, TAPS), groups=WIDTH)
    return filtered.permute(0, 2, 3, 1).squeeze(1)


class _CausalFilter(torch.autograd.Function):
    """A depthwise convolution. PyTorch's own backward pass for it is several times slower on a CPU."""

    @staticmethod
    def forward(context, steps: Tensor, taps: Tensor) -> Tensor:
        padded = functional.pad(steps, (0, 0, TAPS - 1, 0))
        context.save_for_backward(padded, taps)
        return _along_time(padded, taps)

    @staticmethod
    def backward(context, gradient: Tensor) -> tuple[Tensor, Tensor]:
        padded, taps = context.saved_tensors
        count = gradient.shape[1]
        by_tap = [(padded[:, tap : tap + count] * gradient).sum((0, 1)) for tap in range(TAPS)]
        return _along_time(functional.pad(gradient, (0, 0, 0, TAPS - 1)), taps.flip(0)), torch.stack(by_tap)


class Block(nn.Module):
    """Looks ahead by delaying its residual path, so the whole network is causal and streams as it was trained."""

    def __init__(self, look_ahead: int) -> None:
        super().__init__()
        self.look_ahead = look_ahead
        taps = 0.3 * torch.randn(TAPS, WIDTH)
        taps[TAPS - 1 - look_ahead] += 0.5
        self.taps = nn.Parameter(taps)
        self.expand = nn.Linear(WIDTH, HIDDEN)
        self.reduce = nn.Linear(HIDDEN, WIDTH, bias=False)

    def forward(self, steps: Tensor) -> Tensor:
        mixed = functional.layer_norm(_CausalFilter.apply(steps, self.taps), (WIDTH,))
        kept = functional.pad(steps, (0, 0, self.look_ahead, -self.look_ahead)) if self.look_ahead else steps
        return self.reduce(self.expand(mixed).relu()).add_(kept)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Linear(STEP_INPUTS + 1, WIDTH)
        self.blocks = nn.Sequential(*map(Block, LOOK_AHEADS))
        self.embed = nn.Linear(WIDTH, 2 * EMBEDDING)
        self.parts = nn.Linear(EMBEDDING, len(PHONES) * PARTS)
        # Naming the phones before and after is only an exercise: it puts the context into the embedding.
        self.neighbours = nn.Linear(EMBEDDING, 2 * len(PHONES))
        # So is saying whether someone speaks, which the sequence loss is careless of.
        self.voice = nn.Linear(EMBEDDING, 1)
        self.refiner = Refiner()

    def forward(self, log_mels: Tensor) -> Tensor:
        """(rows, 4 * steps, bands) to embeddings, (rows, 2 * steps, size), late by the look-ahead."""
        steps = log_mels.reshape(len(log_mels), -1, STEP_INPUTS)
        level = steps.mean(-1, keepdim=True)
        inputs = torch.cat(((steps - level) * SHAPE_SCALE, (level - LEVEL_CENTRE) * LEVEL_SCALE), -1)
        hidden = functional.layer_norm(self.blocks(self.stem(inputs)), (WIDTH,))
        return self.embed(hidden).reshape(len(log_mels), -1, EMBEDDING)
