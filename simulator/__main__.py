"""Simulate a long unattended run, and exit with 1 at the first promise that breaks."""

import argparse
import sys

from simulator.promises import BrokenPromiseError
from simulator.world import simulate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m simulator", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the same seed gives the same run")
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--power-cuts", type=int, default=1000)
    options = parser.parse_args()
    try:
        world = simulate(options.seed, days=options.days, power_cuts=options.power_cuts)
    except BrokenPromiseError as broken:
        sys.exit(str(broken))
    for what, count in sorted(world.promises.counts.items()):
        print(f"{count:>9,}  {what}")
    print(
        f"No promise broke in {world.scheduler.now / 86400:.0f} days, {world.clock.boots - 1:,} power cuts and "
        f"{world.scheduler.steps:,} steps. The run's digest is {world.promises.digest.hexdigest()[:16]}."
    )


if __name__ == "__main__":
    main()
