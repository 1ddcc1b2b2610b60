"""Write the streaming network and its refiner as the device reads them, and read them back to train on."""

from pathlib import Path

import numpy as np
import torch

from auricle.dsp.dense import in_bytes
from auricle.lexicon.speech.extractor import MODEL
from auricle.lexicon.speech.refiner import REFINER
from training.data.corpus import clips
from training.data.weights import write_weights
from training.speech.network import LEVEL_CENTRE, LEVEL_SCALE, SHAPE_SCALE, SILENCE_BOOST, STEP_INPUTS, Network
from training.speech.realign import embeddings

Arrays = dict[str, np.ndarray]
_INPUT_SCALES = np.array([SHAPE_SCALE] * STEP_INPUTS + [LEVEL_SCALE], np.float32)[:, None]


def _saved(state: dict[str, torch.Tensor], *, exact: tuple[str, ...]) -> Arrays:
    """Turn matrices to (inputs, outputs), and round all but the `exact` ones to bytes."""
    arrays = {}
    for name, tensor in state.items():
        arrays[name] = tensor.numpy().T.copy()
        if tensor.ndim == 2 and not name.startswith(exact):
            arrays[name], arrays[name.replace("weight", "scales")] = in_bytes(arrays[name])
    return arrays


def _loaded(path: Path) -> Arrays:
    with np.load(path) as saved:
        arrays = dict(saved)
    rounded = [name for name, each in arrays.items() if each.dtype == np.int8]
    return arrays | {name: arrays[name] * arrays[name.replace("weight", "scales")] for name in rounded}


def _whitening(network: Network) -> Arrays:
    """Fit the layer that evens out the embedding's directions in speech, so that angles tell more."""
    frames = torch.cat([embeddings(network, clip) for clip in clips("speech", "train", source="librispeech")[::200]])
    spoken = frames[network.parts(frames).argmax(-1) > 0].numpy()
    variances, directions = np.linalg.eigh(np.cov(spoken.T))
    matrix = (directions / np.sqrt(variances + 0.5 * variances.mean())).astype(np.float32)
    return {"whiten.weight": matrix, "whiten.bias": -spoken.mean(axis=0) @ matrix}


def export(network: Network, folder: Path) -> None:
    """Write both models. The inputs' scales and the boost of silence go into the weights."""
    used = ("stem", "blocks", "embed", "parts")
    state = {name: each for name, each in network.state_dict().items() if name.startswith(used) and "taps" not in name}
    arrays = _saved(state, exact=("stem", "embed", "parts")) | _whitening(network)
    arrays["stem.weight"] *= _INPUT_SCALES
    arrays["stem.bias"] -= LEVEL_CENTRE * arrays["stem.weight"][-1]
    arrays["parts.bias"][0] += SILENCE_BOOST
    arrays["taps"] = np.stack([block.taps.detach().numpy() for block in network.blocks])
    arrays["delays"] = np.array([block.look_ahead for block in network.blocks], np.int64)
    write_weights(folder / MODEL, arrays)
    arrays = _saved(network.refiner.state_dict(), exact=("foreground",))
    arrays["change.bias"].reshape(2, -1)[:, 0] += SILENCE_BOOST
    write_weights(folder / REFINER, arrays)


def recover(folder: Path) -> Network:
    """Undo `export`. The heads that were only exercises are not stored, and are soon learnt again."""
    arrays, refiner, network = _loaded(folder / MODEL), _loaded(folder / REFINER), Network()
    arrays["stem.bias"] += LEVEL_CENTRE * arrays["stem.weight"][-1]
    arrays["stem.weight"] /= _INPUT_SCALES
    arrays["parts.bias"][0] -= SILENCE_BOOST
    refiner["change.bias"].reshape(2, -1)[:, 0] -= SILENCE_BOOST
    arrays |= {f"blocks.{at}.taps": taps.T for at, taps in enumerate(arrays["taps"])}
    arrays |= {f"refiner.{name}": each for name, each in refiner.items()}
    state = network.state_dict()
    network.load_state_dict(state | {name: torch.tensor(arrays[name].T) for name in state.keys() & arrays.keys()})
    return network
