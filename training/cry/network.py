"""Define the cry model as it is trained. `auricle.lexicon.cry.network` runs it."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from auricle.dsp.convolution import Shape
from auricle.lexicon.cry.network import LAYERS, POOLED_STEPS, SoundSource
from training.data.weights import write_weights

SHIPPED = 1 + len(SoundSource)
"""The outputs that the device reads."""
STEP_ROWS = 6
"""The frames of a step that are left after the strides."""


class Layer(nn.Module):
    """Convolve (batch, channels, time, bands), looking only back in time."""

    def __init__(self, inputs: int, shape: Shape, *, normed: bool) -> None:
        super().__init__()
        outputs, self._kept = shape.channels, shape.kept
        geometry = shape.size, shape.stride, (0, shape.pad), (shape.gap, 1)
        self.convolve = nn.Conv2d(inputs, outputs, *geometry, bias=not normed)
        self.norm = nn.BatchNorm2d(outputs) if normed else nn.Identity()

    def forward(self, frames: Tensor) -> Tensor:
        heard = functional.relu_(self.norm(self.convolve(functional.pad(frames, (0, 0, self._kept, 0)))))
        return frames + heard if heard.shape == frames.shape else heard


class CryNet(nn.Module):
    """Score each step as a cry, as each `SoundSource` and, to shape its features, as each kind of example."""

    def __init__(self, kinds: int, *, normed: bool = True) -> None:
        super().__init__()
        widths = [1, *(shape.channels for shape in LAYERS)]
        # The mels have their scale already, so the first layer needs no norm.
        layers = (Layer(widths[at], shape, normed=normed and at > 0) for at, shape in enumerate(LAYERS))
        self.layers = nn.Sequential(*layers)
        self.head = nn.Sequential(
            nn.Dropout(0.15), nn.Linear(2 * widths[-1], 64), nn.ReLU(), nn.Linear(64, SHIPPED + kinds)
        )

    def forward(self, mels: Tensor) -> Tensor:
        """Map (batch, frames, bands) to (batch, steps, outputs)."""
        recent = functional.pad(self.layers(mels[:, None]), (0, 0, (POOLED_STEPS - 1) * STEP_ROWS, 0))
        window = (POOLED_STEPS * STEP_ROWS, 1), (STEP_ROWS, 1)
        pooled = torch.cat((functional.avg_pool2d(recent, *window), functional.max_pool2d(recent, *window)), 1)
        return self.head(pooled.flatten(2).transpose(1, 2))


@torch.no_grad()
def imported(path: Path, kinds: int) -> CryNet:
    """Read what `export` wrote into a network without norms. The outputs that were not exported begin afresh."""
    network = CryNet(kinds, normed=False)
    with np.load(path) as saved:
        arrays = {name: torch.from_numpy(values) for name, values in saved.items()}
    for at, layer in enumerate(network.layers):
        layer.convolve.weight.copy_(arrays[f"layer{at}"].permute(3, 2, 0, 1))
        layer.convolve.bias.copy_(arrays[f"bias{at}"])
    for name, linear in (("hidden", network.head[1]), ("output", network.head[3])):
        count = len(arrays[f"{name}_bias"])
        linear.weight[:count], linear.bias[:count] = arrays[name].T, arrays[f"{name}_bias"]
    return network


@torch.no_grad()
def export(network: CryNet, path: Path) -> None:
    """Write the weights as `CryNetwork` takes them, with each norm folded into its convolution."""
    arrays = {}
    for at, layer in enumerate(network.eval().layers):
        folded = fuse_conv_bn_eval(layer.convolve, layer.norm) if layer.convolve.bias is None else layer.convolve
        arrays |= {f"layer{at}": folded.weight.permute(2, 3, 1, 0), f"bias{at}": folded.bias}
    hidden, output = network.head[1], network.head[3]
    arrays |= {"hidden": hidden.weight.T, "hidden_bias": hidden.bias}
    arrays |= {"output": output.weight[:SHIPPED].T, "output_bias": output.bias[:SHIPPED]}
    write_weights(path, {name: values.contiguous().numpy() for name, values in arrays.items()})
