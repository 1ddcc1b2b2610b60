"""Trains the vowel regions that `inspect` names vowels by, on the recordings of Hillenbrand et al. (1995)."""

import json
from collections import defaultdict

from auricle.dsp.vowel_centres import find_vowels
from auricle.dsp.vowel_regions import train_regions
from auricle.lexicon.syllable.vowels import REGIONS_FILE
from training.data.corpus import clips
from training.data.manifest import record

ARPABET = {
    "ae": "AE",
    "ah": "AA",
    "aw": "AO",
    "eh": "EH",
    "ei": "EY",
    "er": "ER",
    "ih": "IH",
    "iy": "IY",
    "oa": "OW",
    "oo": "UH",
    "uh": "AH",
    "uw": "UW",
}


def inside(clip, vowels):
    """Those of `vowels` that lie within the authors' times."""
    return [v for v in vowels if int(clip["vowel_start_ms"]) <= 1000 * v.time <= int(clip["vowel_end_ms"])]


def regions_of(found):
    """From pairs of a clip and its vowels."""
    examples = defaultdict(list)
    for clip, vowels in found:
        examples[ARPABET[clip.label]] += inside(clip, vowels)
    return train_regions(examples)


def main():
    regions = regions_of((clip, find_vowels(clip.samples)) for clip in clips("vowels", None))
    rows = [
        f'  "{label}": {json.dumps([region.mean.round(3).tolist(), region.covariance.round(5).tolist()])}'
        for label, region in sorted(regions.items())
    ]
    REGIONS_FILE.write_text("{\n" + ",\n".join(rows) + "\n}\n")
    record(REGIONS_FILE, "python -m training.vowel_regions", recordings=["vowels"])


if __name__ == "__main__":
    main()
