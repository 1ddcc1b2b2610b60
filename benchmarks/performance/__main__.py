"""`python -m benchmarks.performance [PART...]` prints the table of speed and memory."""

import argparse
import compileall
import tempfile
from pathlib import Path

import auricle
from benchmarks.performance import memory, speed
from benchmarks.performance.material import Material
from benchmarks.performance.slow_board import slow_board

PARTS = {
    part.__name__: part
    for part in (
        speed.cry,
        speed.commands,
        speed.sphinx,
        speed.live,
        speed.pace,
        slow_board,
        speed.scaling,
        speed.start,
        memory.peaks,
        memory.growth,
    )
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; all by default")
parser.add_argument("--minutes", type=float, default=60, help="a shorter hour, in which starting up weighs more")
arguments = parser.parse_args()
if unknown := set(arguments.parts) - set(PARTS):
    parser.error(f"no such part: {', '.join(unknown)}")
compileall.compile_dir(Path(auricle.__file__).parent, quiet=1)  # As an install does.
print("| | Goal | Measured |\n| --- | --- | --- |")
with tempfile.TemporaryDirectory() as folder:
    material = Material(Path(folder), arguments.minutes)
    for name in arguments.parts or PARTS:
        for row in PARTS[name](material):
            print(f"| {' | '.join(row)} |", flush=True)
