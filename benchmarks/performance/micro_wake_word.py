"""microWakeWord as a whole process, through its Python API: `micro_wake_word.py SOUND`, raw 16-bit at 16 kHz."""

import sys
from pathlib import Path

from pymicro_wakeword import MicroWakeWord, MicroWakeWordFeatures, Model

engine, front_end = MicroWakeWord.from_builtin(Model.ALEXA), MicroWakeWordFeatures()
with Path(sys.argv[1]).open("rb") as sound:
    while raw := sound.read(2048):
        for features in front_end.process_streaming(raw):
            if engine.process_streaming(features):
                print("alexa")
