"""Verdicts, the precision that they show, and exports that travel."""

import shutil

import crowsetta
import pytest
import soundfile
from guano import GuanoFile

from auricle.common.errors import UsageError
from tests import recorders
from tests.cli import auricle
from tests.field import NOON, Field, scene, tone_classifier
from tests.recorders import catalog_of, detections, exported, give, large_log

OWL, FORMULA = "Strix aluco_Tawny Owl", '=HYPERLINK("x")<img src=x onerror=alert(1)>'


@pytest.fixture(scope="module")
def reviewed(tmp_path_factory):
    """Day one: an owl, confirmed; an owl, confirmed, with a rejected other; a sound, renamed. Day two: an owl."""
    state = tmp_path_factory.mktemp("state")
    classifier = tone_classifier(state)
    classifier.labels.write_text(f"{OWL}\n{FORMULA}")
    Field(state, classifier=classifier).play(
        scene(30, (5, 1, 400), (12, 2, 400), (14, 0.6, 2000), (22, 1, 1100))
    ).stop()
    Field(state, classifier=classifier, wall=NOON + 86400, boot="second").play(scene(10, (5, 1, 400))).stop()
    give(state, detections(state, tag="Tawny Owl", to="2026-05-01"), "confirmed")
    give(state, detections(state, tag=FORMULA), "rejected", note=f"{FORMULA};=1")
    give(state, detections(state, tag="sound"), "renamed", " tawny  OWL")
    return state


def export(state, out, *options):
    auricle("logger", "export", out, "--state-dir", state, *options, env={"TZ": "UTC"})
    return out


def table(path, *columns):
    rows = recorders.table(path)
    return [tuple(row[column] for column in columns) for row in rows if row.get("kind", "clip") == "clip"]


def test_verdicts_reach_every_export_and_formulas_stay_text(reviewed, tmp_path):
    out = export(reviewed, tmp_path, "--clips")
    assert table(out / "log.csv", "common_name", "scientific_name", "verdict", "tagged_as") == [
        ("Tawny Owl", "Strix aluco", *review)
        for review in (("confirmed", OWL), ("confirmed", OWL), ("renamed", "sound"), ("unreviewed", OWL))
    ]
    assert table(out / "log.csv", "verdicts")[1] == (f"{OWL}: confirmed; {FORMULA}: rejected",)
    selections = table(out / "clips.selections.txt", "Annotation", "Verdict")
    assert selections[2:4] == [("'" + FORMULA.replace('"', "'"), "rejected"), (OWL, "renamed")]
    assert table(out / "species.csv", "day", "label", "clips", "confirmed", "unreviewed", "rejected") == [
        ("2026-05-01", f"'{FORMULA}", "0", "0", "0", "1"),
        ("2026-05-01", OWL, "3", "3", "0", "0"),
        ("2026-05-02", OWL, "1", "0", "1", "0"),
    ]
    assert (f"'{FORMULA}", f"'{FORMULA};=1") in table(out / "detections.csv", "label", "note")
    assert ",=" not in (out / "birdnet.csv").read_text().replace('"', "")
    assert sorted(out.glob("audacity/*/*"))[2].read_text().endswith(f"\t{OWL} (renamed)\n")
    assert GuanoFile(str(sorted(out.glob("*.wav"))[2]))["Species Manual ID"] == OWL


def test_an_export_with_its_clips_opens_from_wherever_it_is_moved(reviewed, tmp_path):
    moved = shutil.move(export(reviewed, tmp_path / "here", "--clips"), tmp_path / "there")
    selections = table(moved / "clips.selections.txt", "Begin Path", "Begin File", "File Offset (s)", "Begin Time (s)")
    starts, before_s = {}, 0.0
    for name in (moved / "clips.list.txt").read_text().split():
        starts[name], before_s = before_s, before_s + soundfile.info(moved / name).duration
    for path, name, offset_s, begin_s in selections:
        assert path == name
        assert starts[name] + float(offset_s) == pytest.approx(float(begin_s), abs=0.001)
    assert len(crowsetta.formats.bbox.Raven.from_file(moved / "clips.selections.txt").to_bbox()) == 5
    assert all((moved / name).is_file() for (name,) in table(moved / "log.csv", "clip"))


@pytest.mark.parametrize(
    ("options", "numbers", "selections"),
    [
        (("--day", "2026-05-02"), [4], 1),
        (("--from", "2026-04-01", "--to", "2026-05-01"), [1, 2, 3], 4),
        (("--tag", "strix aluco", "--verdict", "confirmed,renamed"), [1, 2, 3], 3),
        (("--tag", FORMULA), [2], 1),
        (("--tag", "Tawny Owl", "--verdict", "rejected"), [], 0),
        (("--tag", "' OR 1 --"), [], 0),
        (("--recorder", "another"), [], 0),
    ],
)
def test_exports_take_the_pages_filters(reviewed, tmp_path, options, numbers, selections):
    out = export(reviewed, export(reviewed, tmp_path), "--clips", *options)
    assert [int(name[-10:-4]) for (name,) in table(out / "log.csv", "clip")] == numbers
    assert len(table(out / "clips.selections.txt", "Selection")) == selections
    assert len(list(out.glob("*.wav"))) == len(list(out.glob("audacity/*/*"))) == len(numbers)


@pytest.mark.parametrize(
    ("steps", "label", "verdict", "scored"),
    [
        ([("renamed", "owl")], "owl", "renamed", False),
        ([("renamed", "owl"), ("confirmed",)], "owl", "renamed", False),
        ([("renamed", "owl"), ("unsure",), ("confirmed",)], "owl", "renamed", False),
        ([("renamed", "owl"), ("unsure",)], "owl", "unsure", False),
        ([("renamed", "owl"), ("rejected",)], "hum", "rejected", True),
        ([("renamed", "owl"), ("unreviewed",)], "hum", "unreviewed", True),
        ([("renamed", "owl"), ("renamed", "HUM")], "hum", "confirmed", True),
        ([("confirmed",), ("confirmed",)], "hum", "confirmed", True),
    ],
)
def test_a_verdict_is_on_the_name_that_is_shown_and_a_new_name_has_no_score(tmp_path, steps, label, verdict, scored):
    large_log(tmp_path, 1, ["hum"])
    for step in steps:
        give(tmp_path, detections(tmp_path), *step)
    out = exported(tmp_path)
    for name in ("detections.csv", "log.csv"):
        (row,) = recorders.table(out / name)
        assert (row["label"], row["verdict"], row["tagged_as"], bool(row["score"])) == (label, verdict, "hum", scored)
        assert float(row["tagged_score"]) >= 0.3
    assert len(detections(tmp_path, min_score="0.1")) == scored


def test_a_typed_name_is_spelled_as_the_classifier_has_it_though_it_was_never_heard(tmp_path):
    classifier = tone_classifier(tmp_path)
    classifier.labels.write_text(f"hum\n{OWL}")
    Field(tmp_path, classifier=classifier).play(scene(8, (4, 1, 400))).stop()
    give(tmp_path, detections(tmp_path)[:1], "renamed", "STRIX aluco")
    assert detections(tmp_path)[0].label == OWL
    with pytest.raises(UsageError, match="at most 500"):
        give(tmp_path, detections(tmp_path), "confirmed", note="x" * 501)


def test_the_threshold_is_the_lowest_score_from_which_nine_in_ten_were_right_and_an_export_applies_it(tmp_path):
    large_log(tmp_path, 400, ["hum", "whistle"])
    give(tmp_path, detections(tmp_path, tag="whistle")[:3], "confirmed")
    hums = sorted(detections(tmp_path, tag="hum"), key=lambda each: -each.score)
    sample = hums[::5]
    # From the top: 17 right, a wrong one, one right, and then 19 of 21 would be next, but a rename is wrong too.
    give(tmp_path, [*sample[:17], sample[18], sample[21]], "confirmed")
    give(tmp_path, [sample[17], sample[19], *sample[22:]], "rejected")
    give(tmp_path, sample[20:21], "renamed", "owl")
    give(tmp_path, hums[-1:], "unsure")
    out = exported(tmp_path, ["detections"], precision="0.9")
    assert table(out / "thresholds.csv", "label", "threshold", "reviewed_above", "right_above") == [
        ("hum", str(sample[18].score), "19", "18"),
        ("whistle", "", "", ""),
    ]
    above = sum(each.score >= sample[18].score for each in hums)
    with catalog_of(tmp_path, precision="0.9") as catalog:
        assert catalog.labels() == {
            "hum": above - 1 + 1,
            "owl": 1,
            "whistle": 3,
        }  # Less one rejected, and one confirmed.
    assert len(table(out / "detections.csv", "label")) == above + 4
