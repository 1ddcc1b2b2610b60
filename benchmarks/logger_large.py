"""How soon recording begins, and how quickly the review page answers in Chromium, with 200,000 clips.

python -m benchmarks.logger_large start|page

The index is as the first release wrote it: 278 days of clips and levels, with 300 species.
"""

import argparse
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import soundfile

from tests.browser import chromium, tab
from tests.cli import Running, until
from tests.recorders import Review, large_log
from tests.sounds import room
from training.corpus import CACHE

SPECIES = [f"Avis {'x' * (1 + number % 9)}_Bird {number}" for number in range(300)]
_LINKS = 50_000
"""The clips are links to a few files, fewer to each than a file system allows."""
_LISTED = '() => /clip/.test(document.querySelector("#count")?.textContent)'
_DRAWN = "() => [...document.images].every((image) => image.naturalWidth || image.y > innerHeight)"


def write_log(state: Path, count: int) -> None:
    (clips := state / "clips").mkdir(parents=True)
    soundfile.write(sample := state / "sample.wav", room(2), 8000)
    for number, name in enumerate(large_log(state, count, SPECIES, size=sample.stat().st_size)):
        if number % _LINKS == 0:
            (original := state / f"{number}.wav").write_bytes(sample.read_bytes())
        (clips / name).parent.mkdir(exist_ok=True)
        os.link(original, clips / name)


def start_s(state: Path) -> float:
    """From starting the program until its first clip has a file."""
    (config := state / "settings.toml").write_text('[logger]\ntrigger = "continuous"')
    today = state / "clips" / time.strftime("%Y-%m-%d", time.gmtime())
    before, began = set(today.glob("*")), time.monotonic()
    with Running("--mode", "logger", "--web", "off", "--input", "-", "--config", config, "--state-dir", state) as run:
        run.play(room(1))
        until(lambda: set(today.glob("*")) - before)
        took_s = time.monotonic() - began
        run.wait()
    return took_s


def start(state: Path) -> None:
    (empty := state / "empty").mkdir()
    full_s, empty_s = map(statistics.median, zip(*((start_s(state), start_s(empty)) for _ in range(5)), strict=True))
    print(f"recording begins after {full_s:.2f} s, and with no clips after {empty_s:.2f} s")


def page(state: Path) -> None:
    began = time.monotonic()
    with Review(state) as review:
        print(f"the first `logger review` on this index is ready after {time.monotonic() - began:.1f} s")
        with chromium() as browser, tab(browser, "desktop") as shown:

            def timed(step: Callable[[], object]) -> tuple[float, float]:
                """Return the time until the clips are listed, and until every picture in view is there."""
                shown.evaluate('document.querySelector("#count")?.replaceChildren()')
                began = time.monotonic()
                step()
                shown.wait_for_function(_LISTED)
                listed_s = time.monotonic() - began
                shown.wait_for_function(_DRAWN)
                drawn_s = time.monotonic() - began
                shown.wait_for_timeout(1000)
                return listed_s, drawn_s

            def choose(**values: str) -> Callable[[], object]:
                script = "values => { filters.reset(); for (const name in values) filters[name].value = values[name];"
                return lambda: shown.evaluate(script + ' filters.dispatchEvent(new Event("change")) }', values)

            steps = {
                "open": lambda: shown.goto(review.url, wait_until="commit"),
                "the commonest tag": choose(tag=SPECIES[0]),
                "a rare tag": choose(tag=SPECIES[-1]),
                "a day": choose(**{"from": "2025-07-01", "to": "2025-07-01"}),
                "a score": choose(min_score="0.5"),
                "unreviewed": choose(verdict="unreviewed"),
                "a verdict that none has": choose(verdict="rejected"),
                "tag, score and verdict": choose(tag=SPECIES[0], min_score="0.9", verdict="unreviewed"),
            }
            for name, step in steps.items():
                listed_s, drawn_s = map(statistics.median, zip(*(timed(step) for _ in range(3)), strict=True))
                print(f"{name}: listed after {listed_s:.2f} s, with pictures after {drawn_s:.2f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="+", choices=("start", "page"))
    parser.add_argument("--clips", type=int, default=200_000)
    options = parser.parse_args()
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        write_log(Path(scratch), options.clips)
        os.sync()
        for trial in options.trials:
            {"start": start, "page": page}[trial](Path(scratch))
    print(f"the machine's load was {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
