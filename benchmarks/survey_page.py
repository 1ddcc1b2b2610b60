"""How quickly the review page answers in Chromium, with 5 million detections.

python -m benchmarks.survey_page [--keep FOLDER]

The season has 20 sites, 150 days, six hours a day and 300 species. Each time runs from the change of the page's address
until the answer has been drawn, and is the median of three. Beside it is the CPU time that the server and the browser
took meanwhile, which other work on the machine does not add to.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

import psutil
import soundfile

from auricle.device.survey.columns import prepare_catalog
from tests.browser import chromium, tab
from tests.recorders import Review, catalog_of, give, season_log
from tests.sounds import room
from training.data.corpus import CACHE

SPECIES = [f"Avis {'x' * (1 + number % 9)}_Bird {number}" for number in range(300)]
VIEWS = {
    "everything": {},
    "the commonest species": {"tag": SPECIES[0]},
    "a rare species": {"tag": SPECIES[-1]},
    "a site in May": {"site": "Site 3", "from": "2025-05-01", "to": "2025-05-31"},
    "unreviewed over 0.5, by score": {"verdict": "unreviewed", "min_score": "0.5", "order": "highest"},
    "over the thresholds": {"precision": "0.9"},
    "the best 5 of each": {"take": "best 5", "order": "species"},
    "a sample of 48 of each": {"take": "sample 48", "order": "species"},
    "the summary by site": {"view": "results"},
    "the summary by day": {"view": "results", "by": "day"},
    "the summary of a site by day": {"view": "results", "by": "day", "site": "Site 3"},
    "the chart": {"view": "activity"},
}
_TIMED = """async (query) => {
    const ids = { results: "summary-note", activity: "activity-note" };
    const status = document.getElementById(ids[query.view] ?? "count");
    const began = performance.now(), drawn = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
    status.replaceChildren();
    history.pushState(null, "", `?${new URLSearchParams(query)}`);
    dispatchEvent(new PopStateEvent("popstate"));
    await new Promise((done) => {
        const check = () => /detection/.test(status.textContent) && done();
        new MutationObserver(check).observe(status, { childList: true });
        check();
    });
    await drawn();
    return [(performance.now() - began) / 1000, status.textContent.split(".")[0]];
}"""


def write_log(state: Path, detections: int) -> None:
    state.mkdir(parents=True, exist_ok=True)
    soundfile.write(original := state / "hour.wav", room(3600), 8000)
    per_hour = -(-detections // (20 * 150 * 6))
    season_log(state, SPECIES, sites=20, days=150, hours=range(3, 9), per_hour=per_hour, original=original)
    prepare_catalog(state)
    with catalog_of(state, sample="20") as catalog:
        sample = list(map(catalog.detection, catalog.page("species", 2000).ids))
    give(state, [each for each in sample if each.score >= 0.5], "confirmed")
    give(state, [each for each in sample if each.score < 0.5], "rejected")


def children_cpu_s() -> float:
    return sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def measure(state: Path) -> None:
    with Review(state) as review, chromium() as browser, tab(browser, "desktop") as page:
        page.goto(review.url)
        times: dict[str, list[tuple[float, float]]] = {name: [] for name in VIEWS}
        said = {}
        for _ in range(3):
            for name, query in VIEWS.items():
                before_s = -1.0
                while (now_s := children_cpu_s()) > before_s + 0.02:  # The view before has pictures and a Tag menu.
                    before_s = now_s
                    page.wait_for_timeout(700)
                seconds, said[name] = page.evaluate(_TIMED, query)
                times[name].append((seconds, children_cpu_s() - now_s))
    for name, each in times.items():
        wall_s, cpu_s = map(statistics.median, zip(*each, strict=True))
        print(f"{name}: {wall_s:.2f} s, and {cpu_s:.2f} s of CPU ({said[name]})")
    print(f"the index has {(state / 'logger.db').stat().st_size / 1e6:,.0f} MB; the load was {os.getloadavg()[0]:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--detections", type=int, default=5_000_000)
    parser.add_argument("--keep", type=Path, help="a folder in which the log is made once, and kept")
    options = parser.parse_args()
    CACHE.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        state = options.keep or Path(scratch)
        if not (state / "logger.db").exists():
            began = time.monotonic()
            write_log(state, options.detections)
            print(f"the log was made in {time.monotonic() - began:.0f} s", flush=True)
        measure(state)


if __name__ == "__main__":
    main()
