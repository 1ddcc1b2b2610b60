"""Define the cry model: causal convolutions over log-mels, then the mean and peak of the last 2.9 s.

Each layer hands on the frames that it will need again, so a stream computes every frame once.
"""

from pathlib import Path

import onnx
import torch
from torch import Tensor, nn
from torch.nn import functional

from auricle.dsp.background import BANDS, STEP_FRAMES

WIDTH = 96
STRIDE = 4
POOLED = 36


class Layer(nn.Module):
    """Convolve (batch, channels, time, bands), looking only back in time."""

    def __init__(self, inputs: int, outputs: int, size: tuple[int, int], stride=(1, 1), gap=1, pad=True) -> None:
        super().__init__()
        padding = (0, size[1] // 2 * pad)
        self.convolve = nn.Conv2d(inputs, outputs, size, stride, padding, dilation=(gap, 1), bias=inputs == 1)
        self.norm = nn.Identity() if inputs == 1 else nn.BatchNorm2d(outputs)  # The mels have their scale already.
        self.residual = inputs == outputs and stride == (1, 1)
        self.kept = (size[0] - 1) * gap + 1 - stride[0]

    def forward(self, frames: Tensor) -> Tensor:
        return functional.relu_(self.norm(self.convolve(frames)))


class CryNet(nn.Module):
    """Score each step as a cry (output 0) and, to shape its features in training, as each other kind of sound."""

    def __init__(self, kinds: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(
            [
                Layer(1, 16, (4, 5), (2, 2)),
                Layer(16, 32, (4, 3), (2, 2)),
                Layer(32, 32, (3, 3), (1, 2)),
                Layer(32, 32, (3, 3)),
                Layer(32, WIDTH, (1, BANDS // 8), pad=False),
                *(Layer(WIDTH, WIDTH, (3, 1), gap=gap) for gap in (1, 2, 4)),
            ]
        )
        self.head = nn.Sequential(nn.Dropout(0.15), nn.Linear(2 * WIDTH, 64), nn.ReLU(), nn.Linear(64, kinds))

    def forward(self, mels: Tensor, *memory: Tensor) -> tuple[Tensor, ...]:
        """Map (batch, frames, bands) to (batch, steps, kinds) and the next call's memory. A stream starts with none."""
        given, kept = iter(memory), []

        def after_past(frames: Tensor, count: int) -> Tensor:
            if not count:
                return frames
            joined = torch.cat((next(given), frames), 2) if memory else functional.pad(frames, (0, 0, count, 0))
            kept.append(joined[:, :, -count:])
            return joined

        frames = mels[:, None]
        for layer in self.layers:
            heard = layer(after_past(frames, layer.kept))
            frames = frames + heard if layer.residual else heard
        step = STEP_FRAMES // STRIDE
        recent, window = after_past(frames, POOLED - step), ((POOLED, 1), (step, 1))
        pooled = torch.cat((functional.avg_pool2d(recent, *window), functional.max_pool2d(recent, *window)), 1)
        return self.head(pooled.flatten(2).transpose(1, 2)), *kept


def export(network: CryNet, path: Path) -> None:
    """Write the model for any number of steps of one stream."""
    mels = torch.zeros(1, STEP_FRAMES, BANDS)
    memory = [torch.zeros_like(kept).contiguous() for kept in network.eval()(mels)[1:]]
    torch.onnx.export(
        network,
        (mels, *memory),
        str(path),
        input_names=["mels", *(f"past{number}" for number in range(len(memory)))],
        output_names=["logits", *(f"next{number}" for number in range(len(memory)))],
        dynamic_axes={"mels": {1: "frames"}, "logits": {1: "steps"}},
        dynamo=False,
    )
    model = onnx.load(path)
    for node in model.graph.node:
        node.doc_string = ""
    onnx.save(model, path)
