"""For any filter, the list, the chart, the summary and the exports count the same detections."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auricle.common.errors import UsageError
from auricle.device.config.logger import LoggerSettings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.index import edit_catalog, read_index
from auricle.device.survey.activity import count_activity
from auricle.device.survey.catalog import ORDERS
from auricle.device.survey.columns import prepare_catalog
from auricle.device.survey.filters import DetectionFilter
from auricle.device.survey.verdicts import VERDICTS
from auricle.device.web.messages import Request
from auricle.device.web.review_api import ReviewApi
from tests.field import NOON, Field
from tests.recorders import catalog_of, detections, exported, give, season_log, table
from tests.sounds import room

ZONE = ZoneInfo("Australia/Lord_Howe")
"""Half an hour off UTC's hours, and on the fourth day its clocks go back by half an hour."""
SPECIES = ["Strix aluco_Tawny Owl", "hum", "whistle"]
DAYS = st.sampled_from(["", "", *(f"2025-04-0{day}" for day in range(3, 9))])
FILTERS = st.fixed_dictionaries(
    {"days": st.tuples(DAYS, DAYS)},
    optional={
        "tag": st.sampled_from(["tawny owl", "hum", "owl", "none"]),
        "min_score": st.sampled_from(["0.4", "0.75"]),
        "verdict": st.sets(st.sampled_from(VERDICTS), min_size=2).map(lambda chosen: ",".join(sorted(chosen))),
        "site": st.sampled_from(["Site 0", "Site 1"]),
        "channel": st.sampled_from(["1", "2"]),
        "thinned": st.sampled_from([("precision", "0.7"), ("best", "7"), ("sample", "30")]),
    },
)


@pytest.fixture(scope="module")
def season(tmp_path_factory):
    """Two sites for six days, with every kind of verdict. The ids are spread over blocks, of which some are stored."""
    state = tmp_path_factory.mktemp("season")
    season_log(state, SPECIES, sites=2, days=6, hours=(0, 13, 14, 15), per_hour=3, channels=2, id_step=150)
    prepare_catalog(state)
    found, rng = detections(state), np.random.default_rng(0)
    for verdict, label, count in (
        ("confirmed", "", 80),
        ("rejected", "", 25),
        ("unsure", "", 8),
        ("renamed", "owl", 8),
    ):
        give(state, [found[at] for at in rng.choice(len(found), count)], verdict, label)
    return state, table(exported(state, ["detections"], ZONE) / "detections.csv")


def passes(row, typed):
    tag, day = typed.get("tag"), row["time"][:10]
    return (
        (typed["from"] or day) <= day <= (typed["to"] or day)
        and tag in (None, row["label"], row["common_name"].lower())
        and float(row["score"] or 0) >= float(typed.get("min_score", 0))
        and row["verdict"] in typed.get("verdict", ",".join(VERDICTS)).split(",")
        and all(row[name] == typed.get(name, row[name]) for name in ("site", "channel"))
    )


@settings(max_examples=25)
@given(FILTERS, st.sampled_from(ORDERS))
def test_the_list_the_chart_the_summary_and_the_exports_agree(season, typed, order):
    (state, everything), days, thinned = season, typed.pop("days"), typed.pop("thinned", None)
    typed |= dict(zip(("from", "to"), sorted(days) if all(days) else days, strict=True)) | dict(
        [thinned] if thinned else []
    )
    out = exported(state, ["detections", "summary", "birdnet", "raven"], ZONE, **typed)
    rows, plain = table(out / "detections.csv"), [row for row in everything if passes(row, typed)]
    assert all(row in plain for row in rows) if thinned else rows == plain
    by_label, by_cell = (
        Counter(row["label"] for row in rows),
        Counter((r["site"], r["time"][:10], r["label"]) for r in rows),
    )
    for name in {"best", "sample"} & typed.keys():
        assert by_label == {
            label: min(count, int(typed[name])) for label, count in Counter(row["label"] for row in plain).items()
        }
    if "best" in typed:
        for label, count in by_label.items():
            chosen, all_ = (
                sorted(float(r["score"] or 0) for r in each if r["label"] == label) for each in (rows, plain)
            )
            assert chosen == all_[-count:]
    assert len(table(out / "birdnet.csv")) == len(table(out / "recordings.selections.txt")) == len(rows)
    summary = table(out / "summary.csv")
    assert {(row["site"], row["day"], row["label"]): int(row["detections"]) for row in summary} == by_cell
    assert sum(int(row["rejected"]) for row in summary) == sum(row["verdict"] == "rejected" for row in rows)

    api = ReviewApi(lambda: Setup(state, Settings(logger=LoggerSettings(timezone=ZONE.key))), live=False)
    request = Request("", "", typed | {"order": order}, {})
    assert api.detections(request)["count"] == len(rows)
    for by, column in (("site", lambda row: row["site"]), ("day", lambda row: row["time"][:10])):
        shown = api.summary(replace(request, query=typed | {"by": by}))
        cells = {
            (each["label"], name): count
            for each in shown["species"]
            for name, count in zip(shown["columns"], each["counts"], strict=True)
        }
        assert +Counter(cells) == Counter((row["label"], column(row)) for row in rows)
        assert sum(shown["hours"]) == pytest.approx(
            sum(float(hours) for (hours,) in table(out / "effort.csv", "hours_listened")), abs=0.01
        )
    chart = api.activity(request)
    drawn = {
        f"{day}T{hour:02}": count
        for day, counts in zip(chart["days"], chart["detections"], strict=True)
        for hour, count in enumerate(counts)
        if count
    }
    assert drawn == Counter(row["time"][:13] for row in rows)
    menu = {each["label"]: each["count"] for each in api.tags(request)["tags"]}
    assert by_label.items() <= menu.items()
    with catalog_of(state, ZONE, **typed) as catalog:
        pages = [catalog.page(order, 100)]
        while pages[-1].next:
            pages.append(catalog.page(order, 100, pages[-1].next))
            assert catalog.page(order, 100, pages[-1].previous).ids == pages[-2].ids
        listed = [catalog.detection(number) for page in pages for number in page.ids]
    assert Counter((each.wall, each.label) for each in listed) == Counter(
        (datetime.fromisoformat(row["time"]).timestamp(), row["label"]) for row in rows
    )
    keys = [each.wall if order in ("newest", "oldest") else each.score or 0 for each in listed]
    assert order == "species" or keys == sorted(keys, reverse=order in ("newest", "highest"))


def test_a_sample_is_fair_and_the_same_until_the_seed_changes(season):
    samples = [detections(season[0], tag="hum", sample="40", seed=str(seed)) for seed in (0, 0, *range(1, 20))]
    assert samples[0] == samples[1] != samples[2]
    everything = detections(season[0], tag="hum")
    drawn = [everything.index(each) / len(everything) for sample in samples[1:] for each in sample]
    assert np.histogram(drawn, 4)[0] == pytest.approx([200] * 4, abs=40)


def test_the_chart_follows_the_filter_to_days_long_past(tmp_path):
    season_log(tmp_path, SPECIES, sites=1, days=150, hours=(5,), per_hour=2)
    with catalog_of(tmp_path, to="2025-04-30") as catalog:
        hours = count_activity(catalog, LoggerSettings(), last_days=92)
        assert (len(hours.days), np.nansum(hours.detections), catalog.count()) == (28, 56, 56)


def test_stored_blocks_follow_a_verdict_and_a_corrected_clock(tmp_path):
    field = Field(tmp_path, wall=1000, synced=False, trigger="continuous", max_clip_s=1).play(room(2))
    with edit_catalog(tmp_path) as index, index.transaction() as database:
        database.execute("UPDATE sqlite_sequence SET seq = 10000")
    field.play(room(1))
    for change, typed, count in (
        (lambda: give(tmp_path, detections(tmp_path)[:1], "confirmed"), {"verdict": "confirmed"}, 1),
        (lambda: give(tmp_path, detections(tmp_path)[:1], "unsure"), {"verdict": "unsure"}, 1),
        (
            lambda: setattr(field, "now", replace(field.now, wall=NOON, synced=True)) or field.play(room(1)),
            {"from": "2026-05-01"},
            4,
        ),
    ):
        prepare_catalog(tmp_path)
        with read_index(tmp_path) as index:
            assert index.query("SELECT 1 FROM blocks")
        change()
        assert len(detections(tmp_path, **typed)) == count
    field.stop()


@pytest.mark.parametrize(
    "typed",
    [
        *({"from": "May"}, {"min_score": "80"}, {"min_score": "nan"}, {"verdict": "good"}, {"tag": "x" * 301}),
        *({"sample": "0"}, {"best": "1001"}, {"best": "1", "sample": "1"}, {"precision": "90"}, {"channel": "left"}),
    ],
)
def test_a_wrong_filter_is_refused(typed):
    with pytest.raises(UsageError):
        DetectionFilter.parse(typed)
