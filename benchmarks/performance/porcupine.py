"""Porcupine as a whole process, through its Python API: `porcupine.py SOUND KEYWORD...`, raw 16-bit at 16 kHz."""

import struct
import sys
from pathlib import Path

import pvporcupine

engine = pvporcupine.create(keywords=sys.argv[2:])
frame = struct.Struct(f"<{engine.frame_length}h")
with Path(sys.argv[1]).open("rb") as sound:
    while len(raw := sound.read(frame.size)) == frame.size:
        if (heard := engine.process(frame.unpack(raw))) >= 0:
            print(sys.argv[2 + heard])
