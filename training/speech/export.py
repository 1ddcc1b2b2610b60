"""Write the streaming network and its refiner as ONNX graphs, whose large matrices are held as bytes."""

import copy
from itertools import count
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import nn

from auricle.common.files import write_atomically
from auricle.lexicon.speech.spectra import BANDS, EMBEDDING, POWER_FLOOR
from training.data.corpus import clips
from training.speech import refiner
from training.speech.network import (
    LEVEL_CENTRE,
    LEVEL_SCALE,
    SHAPE_SCALE,
    SILENCE_BOOST,
    STEP_INPUTS,
    TAPS,
    WIDTH,
    Block,
    Network,
)
from training.speech.realign import embeddings
from training.speech.refiner import STATES

# With seven bits the 16-bit sums of AVX2 cannot saturate, so x86 and ARM agree.
_LARGEST_WEIGHT = 63
_END = 1 << 30
WAYS, GATE_ORDER = ("", "_reverse"), (0, 3, 1, 2)
"""How PyTorch names an LSTM's two directions, and where it keeps each of ONNX's gates."""


def _in_bytes(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Round matrices to whole numbers. Also return the scale of each column."""
    scales = np.abs(weights).max(axis=-2) / _LARGEST_WEIGHT + np.float32(1e-12)
    return np.rint(weights / scales[..., None, :]).astype(np.int8), scales


class _Graph:
    def __init__(self) -> None:
        self.nodes, self.constants, self._names = [], [], map(str, count())

    def node(self, kind: str, *inputs, outputs: int = 1, name: str = "", **attributes):
        """Add an operator. An input is an earlier result's name, or a constant."""
        results = [name or next(self._names) for _ in range(outputs)]
        self.nodes.append(helper.make_node(kind, list(map(self._named, inputs)), results, **attributes))
        return results[0] if outputs == 1 else results

    def _named(self, value) -> str:
        if isinstance(value, str):
            return value
        array = value.detach().numpy() if isinstance(value, nn.Parameter) else np.asarray(value)
        array = array.astype(np.float32) if array.dtype == np.float64 else array
        self.constants.append(numpy_helper.from_array(array, next(self._names)))
        return self.constants[-1].name

    def linear(self, rows: str, layer: nn.Linear, *, exact: bool = False) -> str:
        weights = layer.weight.detach().numpy().T
        if exact:
            product = self.node("MatMul", rows, weights)
        else:
            whole, scales = _in_bytes(weights)
            levels, scale, zero = self.node("DynamicQuantizeLinear", rows, outputs=3)
            sums = self.node("MatMulInteger", levels, whole, zero)
            product = self.node("Mul", self.node("Cast", sums, to=TensorProto.FLOAT), self.node("Mul", scale, scales))
        return product if layer.bias is None else self.node("Add", product, layer.bias)

    def normalised(self, rows: str, width: int = WIDTH) -> str:
        return self.node("LayerNormalization", rows, np.ones(width))

    def recurrent(self, rows: str, lstm: nn.LSTM, layer: int) -> str:
        """One layer of an LSTM that runs both ways."""

        def both_ways(name: str) -> np.ndarray:
            stored = (getattr(lstm, f"{name}_l{layer}{way}") for way in WAYS)
            return np.stack(
                [torch.cat([one.chunk(4)[gate] for gate in GATE_ORDER]).detach().numpy().T for one in stored]
            )

        (inward, in_scales), (around, around_scales) = (
            _in_bytes(both_ways(name)) for name in ("weight_ih", "weight_hh")
        )
        bias, zeros = np.hstack((both_ways("bias_ih"), both_ways("bias_hh"))), np.zeros(in_scales.shape, np.int8)
        inputs = (
            self.node("Unsqueeze", rows, [1]),
            inward,
            around,
            bias,
            *[""] * 4,
            in_scales,
            zeros,
            around_scales,
            zeros,
        )
        options = {"domain": "com.microsoft", "direction": "bidirectional", "hidden_size": lstm.hidden_size}
        return self.node("Reshape", self.node("DynamicQuantizeLSTM", *inputs, **options), [-1, 2 * lstm.hidden_size])

    def write(self, path: Path, inputs: dict[str, list], outputs: dict[str, list]) -> None:
        """Write the graph, given the shape of each of its inputs and outputs."""
        ports = (
            [helper.make_tensor_value_info(name, TensorProto.FLOAT, shape) for name, shape in shapes.items()]
            for shapes in (inputs, outputs)
        )
        whole = helper.make_graph(self.nodes, path.stem, *ports, self.constants)
        opsets = [helper.make_opsetid("", 17), helper.make_opsetid("com.microsoft", 1)]
        model = helper.make_model(whole, opset_imports=opsets, ir_version=8)
        onnx.checker.check_model(model)
        write_atomically(path, model.SerializeToString(), mode=0o644)

    def block(self, steps: str, past: str, windows: str, block: Block) -> tuple[str, str]:
        """The block's output, and the past for its next call."""
        padded = self.node("Concat", past, steps, axis=0)
        tapped = self.node("Mul", self.node("Gather", padded, windows), block.taps)
        mixed = self.normalised(self.node("ReduceSum", tapped, [1], keepdims=0))
        change = self.linear(self.node("Relu", self.linear(mixed, block.expand)), block.reduce)
        kept = self.node("Slice", padded, [TAPS - 1 - block.look_ahead], [-1]) if block.look_ahead else steps
        return self.node("Add", change, kept), self.node("Slice", padded, [1 - TAPS], [_END])


def _whitening(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the matrix that even out the embedding's directions in speech, so that angles tell more."""
    frames = torch.cat([embeddings(network, clip) for clip in clips("speech", "train", source="librispeech")[::200]])
    spoken = frames[network.parts(frames).argmax(-1) > 0].numpy()
    variances, directions = np.linalg.eigh(np.cov(spoken.T))
    return spoken.mean(axis=0), directions / np.sqrt(variances + 0.5 * variances.mean())


def export(network: Network, path: Path) -> None:
    graph = _Graph()
    node = graph.node
    logs = node("Log", node("Add", node("Reshape", "powers", [-1, STEP_INPUTS]), POWER_FLOOR))
    level = node("ReduceMean", logs, axes=[1])
    shape = node("Mul", node("Sub", logs, level), SHAPE_SCALE)
    inputs = node("Concat", shape, node("Mul", node("Sub", level, LEVEL_CENTRE), LEVEL_SCALE), axis=1)
    places = node("Range", 0, node("Gather", node("Shape", logs), 0), 1)
    windows = node("Add", node("Unsqueeze", places, [1]), np.arange(TAPS))

    steps, futures = graph.linear(inputs, network.stem, exact=True), []
    for block, past in zip(network.blocks, node("Split", "past", outputs=len(network.blocks)), strict=True):
        steps, future = graph.block(steps, past, windows, block)
        futures.append(future)
    node("Concat", *futures, axis=0, name="next_past")
    embedded = graph.linear(graph.normalised(steps), network.embed, exact=True)
    frames, (mean, whitening) = node("Reshape", embedded, [-1, EMBEDDING]), _whitening(network)
    node("MatMul", node("Sub", frames, mean), whitening, name="embedding")
    boosted = copy.deepcopy(network.parts)
    boosted.bias.data[0] += SILENCE_BOOST
    node("Softmax", graph.linear(frames, boosted, exact=True), name="parts")
    past_shape = [len(network.blocks) * (TAPS - 1), WIDTH]
    outputs = {"parts": ["frames", STATES], "embedding": ["frames", EMBEDDING], "next_past": past_shape}
    graph.write(path, {"powers": ["spectra", BANDS], "past": past_shape}, outputs)


def export_refiner(network: refiner.Refiner, path: Path) -> None:
    graph = _Graph()
    node = graph.node
    logs = node("Log", node("Add", "parts", refiner.LEAST_PART))
    loudest = node("Add", node("ReduceMax", node("ReduceMean", "powers", axes=[1])), POWER_FLOOR)
    levels = node("Log", node("Add", node("Div", "powers", loudest), refiner.LEAST_POWER))
    inputs = node("Concat", node("Mul", logs, refiner.PART_SCALE), node("Mul", levels, refiner.POWER_SCALE), axis=1)
    pairs = node("Reshape", node("Add", inputs, refiner.CENTRE), [-1, 2 * (STATES + BANDS)])
    steps = graph.normalised(graph.linear(pairs, network.stem), refiner.WIDTH)
    for layer in range(refiner.LAYERS):
        steps = graph.recurrent(steps, network.recurrent, layer)
    change = node("Reshape", graph.linear(steps, network.change), [-1, STATES])
    logits = node("Add", node("Log", node("Add", "parts", refiner.NEVER)), change)
    node("Softmax", node("Add", logits, SILENCE_BOOST * np.eye(STATES)[0]), name="refined")
    node("Reshape", graph.linear(steps, network.foreground, exact=True), [-1], name="foreground")
    inputs = {"parts": ["frames", STATES], "powers": ["frames", BANDS]}
    graph.write(path, inputs, {"refined": ["frames", STATES], "foreground": ["frames"]})
