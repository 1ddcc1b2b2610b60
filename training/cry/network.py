"""Define the cry model as it is trained. `auricle.lexicon.cry.network` runs it."""

from pathlib import Path

import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

from auricle.dsp.convolution import Shape
from auricle.lexicon.cry.network import LAYERS, POOLED_STEPS, STEP_ROWS
from training.weights import write_weights


class Layer(nn.Module):
    """Convolve (batch, channels, time, bands), looking only back in time."""

    def __init__(self, inputs: int, shape: Shape) -> None:
        super().__init__()
        outputs, self._kept = shape.channels, shape.kept
        geometry = shape.size, shape.stride, (0, shape.pad), (shape.gap, 1)
        self.convolve = nn.Conv2d(inputs, outputs, *geometry, bias=inputs == 1)
        self.norm = nn.Identity() if inputs == 1 else nn.BatchNorm2d(outputs)  # The mels have their scale already.

    def forward(self, frames: Tensor) -> Tensor:
        heard = functional.relu_(self.norm(self.convolve(functional.pad(frames, (0, 0, self._kept, 0)))))
        return frames + heard if heard.shape == frames.shape else heard


class CryNet(nn.Module):
    """Score each step as a cry (output 0) and, to shape its features in training, as each other kind of sound."""

    def __init__(self, kinds: int) -> None:
        super().__init__()
        widths = [1, *(shape.channels for shape in LAYERS)]
        self.layers = nn.Sequential(*map(Layer, widths, LAYERS))
        self.head = nn.Sequential(nn.Dropout(0.15), nn.Linear(2 * widths[-1], 64), nn.ReLU(), nn.Linear(64, kinds))

    def forward(self, mels: Tensor) -> Tensor:
        """Map (batch, frames, bands) to (batch, steps, kinds)."""
        recent = functional.pad(self.layers(mels[:, None]), (0, 0, (POOLED_STEPS - 1) * STEP_ROWS, 0))
        window = (POOLED_STEPS * STEP_ROWS, 1), (STEP_ROWS, 1)
        pooled = torch.cat((functional.avg_pool2d(recent, *window), functional.max_pool2d(recent, *window)), 1)
        return self.head(pooled.flatten(2).transpose(1, 2))


@torch.no_grad()
def export(network: CryNet, path: Path) -> None:
    """Write the weights as `CryNetwork` takes them, with each norm folded into its convolution."""
    arrays = {}
    for at, layer in enumerate(network.eval().layers):
        folded = fuse_conv_bn_eval(layer.convolve, layer.norm) if at else layer.convolve
        arrays |= {f"layer{at}": folded.weight.permute(2, 3, 1, 0), f"bias{at}": folded.bias}
    hidden, output = network.head[1], network.head[3]
    arrays |= {"hidden": hidden.weight.T, "hidden_bias": hidden.bias}
    arrays |= {"output": output.weight[0], "output_bias": output.bias[:1]}
    write_weights(path, {name: values.contiguous().numpy() for name, values in arrays.items()})
