"""Load the regions of twelve American English vowels, as `training/vowel_regions.py` made them."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from auricle.dsp.vowel_regions import Region

REGIONS_FILE = Path(__file__).with_name("vowels.json")


@cache
def english_regions() -> dict[str, Region]:
    stored = json.loads(REGIONS_FILE.read_text(encoding="utf-8"))
    return {label: Region(np.array(mean), np.array(covariance)) for label, (mean, covariance) in stored.items()}
