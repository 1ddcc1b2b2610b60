"""Train the checker on the `train` split, as the shipped speech model hears it, and write it into the package."""

import argparse
import multiprocessing
from itertools import islice
from pathlib import Path

import torch

from auricle.lexicon.phonological.checker import CHECKER
from auricle.lexicon.runtime import MODELS
from training.checker.examples import Examiner, Example
from training.checker.fit import fit
from training.checker.speech import heard_phrases, sentences
from training.data.weights import write_weights

_SHARE = 4000  # Phrases.


def _examples(seed: int, count: int) -> list[Example]:
    heard = list(islice(heard_phrases(seed), count))
    return [one for one in map(Examiner([one.words for one in heard], seed).example, heard) if one.texts]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.checker", description=__doc__)
    parser.add_argument("--phrases", type=int, default=180_000, help="how many to make; each takes 60 kB of memory")
    parser.add_argument("--epochs", type=int, default=10)
    parser.add_argument("--workers", type=int, default=2, help="how many cores to make them on")
    parser.add_argument("--out", type=Path, default=MODELS / CHECKER)
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    sentences()  # Once, before the processes part.
    counts = [min(_SHARE, given.phrases - start) for start in range(0, given.phrases, _SHARE)]
    with multiprocessing.get_context("fork").Pool(given.workers) as pool:
        examples = [example for share in pool.starmap(_examples, enumerate(counts), 1) for example in share]
    write_weights(given.out, fit(examples, given.epochs).arrays())


if __name__ == "__main__":
    main()
