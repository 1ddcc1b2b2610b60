"""Any speech at all: a loop of every phone, against which a phrase must hold its own."""

from collections.abc import Mapping

import numpy as np

from auricle.dsp.phone_graph import PhoneGraph
from auricle.lexicon.phonological.accents import GAP, PAUSES, column_of
from auricle.lexicon.speech.phones import PHONES


def phone_loop(surprises: Mapping[str, str], *, weight: float) -> PhoneGraph:
    """Going from one phone to another costs `weight` times its surprise. Node `n` is phone `n`."""
    columns = np.array([GAP, *(column_of(phone, weak=False) for phone in PHONES[1:])], np.int32)
    sources, targets = np.indices((len(PHONES), len(PHONES)), np.int32).reshape(2, -1)
    costs = weight * np.array([surprises[phone].split() for phone in PHONES], np.float32).ravel()
    return PhoneGraph.from_arcs(columns, sources, targets, pauses=PAUSES, costs=costs)
