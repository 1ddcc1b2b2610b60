"""The refiner: a second look at a whole utterance, from both ends, which keeps the foreground voice alone."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.refiner import CENTRE, LAYERS, LEAST_PART, LEAST_POWER, NEVER, PART_SCALE, POWER_SCALE
from auricle.lexicon.speech.spectra import BANDS, PARTS

WIDTH, MEMORY = 160, 96
STATES = len(PHONES) * PARTS


class Refiner(nn.Module):
    """It only corrects the streaming network's answer, so it starts as good as that."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Linear(2 * (STATES + BANDS), WIDTH)
        self.recurrent = nn.LSTM(WIDTH, MEMORY, LAYERS, batch_first=True, bidirectional=True)
        self.change = nn.Linear(2 * MEMORY, 2 * STATES)
        self.foreground = nn.Linear(2 * MEMORY, 2)
        nn.init.zeros_(self.change.weight)
        nn.init.zeros_(self.change.bias)

    def forward(self, parts: Tensor, powers: Tensor) -> tuple[Tensor, Tensor]:
        """Turn probabilities and mel powers, each (rows, an even number of frames, columns), into new logits.

        Also give the log-odds, for each frame, that the foreground voice speaks.
        """
        logs = (parts + LEAST_PART).log()
        loudest = powers.mean(-1, keepdim=True).amax(1, keepdim=True)
        inputs = torch.cat((logs * PART_SCALE, (powers / loudest + LEAST_POWER).log() * POWER_SCALE), -1) + CENTRE
        steps = functional.layer_norm(self.stem(inputs.reshape(len(parts), -1, 2 * (STATES + BANDS))), (WIDTH,))
        steps = self.recurrent(steps)[0]
        return (parts + NEVER).log() + self.change(steps).reshape(logs.shape), self.foreground(steps).flatten(1)
