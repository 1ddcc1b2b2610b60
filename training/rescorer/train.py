"""Make the rescorer's examples, and train it on them."""

import multiprocessing
from itertools import islice

import numpy as np

from training.rescorer.examples import Example, ExampleMaker
from training.rescorer.fit import fit
from training.rescorer.speech import heard_phrases, recordings

_SHARE = 4000  # Phrases.


def share_of_examples(seed: int, count: int) -> list[Example]:
    """Hear `count` phrases, and set each beside the texts that it is and is not."""
    heard = list(islice(heard_phrases(seed), count))
    return [one for one in map(ExampleMaker([one.words for one in heard], seed).example, heard) if one.texts]


def train_rescorer(*, phrases: int, steps: int, seed: int, workers: int = 1) -> dict[str, np.ndarray]:
    """Return the weights. Each share of the `phrases` has its own seed, so the number of `workers` changes nothing."""
    recordings()  # Once, before the processes part.
    shares = [(1000 * seed + at, min(_SHARE, phrases - made)) for at, made in enumerate(range(0, phrases, _SHARE))]
    with multiprocessing.get_context("fork").Pool(workers) as pool:
        examples = [example for share in pool.starmap(share_of_examples, shares, 1) for example in share]
    return fit(examples, steps=steps, seed=seed).arrays()
