"""YAMNet on LiteRT as a whole process, at two windows a second: `python -m benchmarks.performance.yamnet SOUND.wav`."""

import sys

import soundfile

from auricle.dsp import RATE
from training.cry.teacher import BABY_CRY, HOP, WINDOW, yamnet_scores

BLOCK = 30 * RATE
OVERLAP = (WINDOW - HOP) // 2

if __name__ == "__main__":
    for block in soundfile.blocks(sys.argv[1], BLOCK + OVERLAP, overlap=OVERLAP, dtype="float32"):
        print(yamnet_scores(block)[:, BABY_CRY].max())
