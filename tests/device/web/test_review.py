"""The review page and its routes, from a copied state directory and in the daemon."""

import io
import json
import shutil
import urllib.error
import urllib.request
import zipfile
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

from auricle.device.modes.logger.index import read_catalog
from auricle.device.modes.logger.spectrogram import draw_spectrogram
from tests.browser import chromium, tab
from tests.cli import PATIENCE_S, auricle, until
from tests.field import NOON, Field, scene, tone_classifier
from tests.needs import needs_program
from tests.recorders import Review, large_log, recording
from tests.sounds import saved

MARKUP = "<img src=x onerror=alert(1)>"
needs_chromium = needs_program("chromium")
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    """Clips 1 to 3 are an owl, a tag that looks like markup, and no tag. Clip 4 was imported from the day after."""
    folder = tmp_path_factory.mktemp("trip")
    classifier = tone_classifier(folder)
    classifier.labels.write_text(f"Strix aluco_Tawny Owl\n{MARKUP}")
    Field(folder / "state", classifier=classifier).play(scene(30, (5, 1, 400), (12, 2, 2000), (22, 1, 1100))).stop()
    source = recording(folder / f"{MARKUP}_20260502T120000Z.wav", scene(10, (5, 1, 400)))
    auricle("logger", "import", source, "--state-dir", folder / "state")
    return folder / "state"


@pytest.fixture
def state(trip, tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    return shutil.copytree(trip, tmp_path / "copy")


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def fetch(url, body=None, **headers):
    request = urllib.request.Request(url, body and json.dumps(body).encode(), headers)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE_S)
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read()


def verdicts(state):
    with read_catalog(state) as index:
        rows = index.query("SELECT * FROM detections WHERE verdict != 'unreviewed'")
    return {row["clip"]: (row["verdict"], row["label"]) for row in rows}


@pytest.mark.parametrize(("rate", "top_hz", "seconds"), [(8000, 4000, 3), (48000, 12000, 3), (48000, 4000, 60)])
def test_a_short_call_is_drawn_at_its_time_and_frequency(tmp_path, rate, top_hz, seconds):
    path = saved(tmp_path / "a.flac", scene(seconds + 1, (1 + seconds / 3, 0.04, 3000), rate=rate), rate)
    shades = imread(io.BytesIO(draw_spectrogram(path, 1, 1 + seconds, top_hz)))[..., :3].sum(axis=2)
    row, column = np.unravel_index(shades.argmax(), shades.shape)
    assert (column + 0.5) / shades.shape[1] == pytest.approx((seconds / 3 + 0.02) / seconds, abs=0.01)
    assert (1 - (row + 0.5) / shades.shape[0]) * top_hz == pytest.approx(3000, abs=0.015 * top_hz)


@needs_chromium
def test_keys_play_confirm_reject_rename_and_undo(browser, state):
    with Review(state) as review, tab(browser, "desktop") as page:
        page.goto(review.url)
        cards = page.locator(".clip")
        expect(cards.first).to_be_focused()
        page.wait_for_function("() => [...document.images].filter((image) => image.naturalWidth).length === 4")
        assert {"0 s", "2 s", "4"} <= set(cards.first.locator(".tick").all_text_contents())
        with page.expect_response("**/clips/4/sound"):
            page.keyboard.press("Space")
        page.wait_for_function("() => parseFloat(document.querySelector('.cursor')?.style.left ?? 1) > 0")
        for key in "cxxr":
            page.keyboard.press(key)
        page.keyboard.type("Barn Owl\n")
        judged = {4: ("confirmed", "sound"), 3: ("rejected", "sound"), 2: ("rejected", MARKUP)}
        until(lambda: verdicts(state) == judged | {1: ("renamed", "Barn Owl")})
        expect(cards.last).to_contain_text("Barn Owl was Tawny Owl")
        page.keyboard.type("uu")
        expect(cards.nth(2)).to_have_attribute("data-verdict", "unreviewed")
        assert verdicts(state) == {4: judged[4], 3: judged[3]}
        page.reload()
        expect(cards.first).to_have_attribute("data-verdict", "confirmed")


@needs_chromium
def test_a_phone_filters_and_judges_by_tap_and_markup_stays_text(browser, state):
    with Review(state) as review, tab(browser, "phone") as page:
        page.goto(review.url)
        cards, count = page.locator(".clip"), page.locator("#count")
        expect(cards.first).to_contain_text(f"{MARKUP}_20260502T120000Z.wav at 4.2 s")
        page.select_option("[name=tag]", MARKUP)
        expect(count).to_have_text("1 clip")
        expect(cards.locator("h2")).to_have_text(MARKUP)
        assert page.locator("img[src=x]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        cards.get_by_role("button", name="Confirm").tap()
        until(lambda: verdicts(state) == {2: ("confirmed", MARKUP)})
        page.select_option("[name=verdict]", "unreviewed")
        expect(count).to_have_text("0 clips")
        expect(page.locator("#command")).to_have_text(
            f"auricle logger export FOLDER --clips --tag='{MARKUP}' --verdict=unreviewed"
        )
        page.get_by_role("button", name="Undo").tap()
        until(lambda: not verdicts(state))
        page.goto(f"{review.url}?min_score=0.5")
        expect(count).to_have_text("2 clips")
        page.goto(review.url)
        page.get_by_text("Activity by hour and day").tap()
        page.locator("#pictures .plot canvas").first.tap(position={"x": 20, "y": 5})
        expect(count).to_have_text("3 clips")
        expect(page.locator("[name=from]")).to_have_value("2026-05-01")


@needs_chromium
def test_the_keys_go_on_to_the_next_page_and_a_token_pairs(browser, tmp_path):
    large_log(tmp_path, 30)
    (config := tmp_path / "a.toml").write_text("[web]\nhosts = ['field.example.org']")
    with Review(tmp_path, "--config", config) as review, tab(browser, "desktop") as page:
        base = review.url.partition("#")[0]
        assert fetch(f"{base}api/review/clips")[0] == fetch(f"{base}api/review/clips/1/verdict", {"rank": 0})[0] == 401
        page.goto(review.url)
        expect(page.locator(".clip").first).to_be_focused()
        expect(page.locator(".clip").first).to_contain_text("file cannot be read here")
        page.keyboard.type("c" * 24)
        expect(page.locator("#count")).to_have_text("30 clips, page 2")
        expect(page.locator(".clip")).to_have_count(6)
        assert sorted(verdicts(tmp_path)) == list(range(7, 31))
        assert "#" not in page.url


def test_wrong_requests_are_refused_and_change_nothing(state):
    (state / "clips" / next(state.glob("clips/*/*3.wav")).relative_to(state / "clips")).write_text("not sound")
    with Review(state) as review:
        for path, body, status in (
            ("clips?from=May", None, 400),
            ("clips?before=x", None, 400),
            ("clips/99/sound", None, 404),
            ("clips/1/spectrogram?start=0&end=nan&top_hz=4000", None, 400),
            ("clips/1/spectrogram?start=3000&end=3600&top_hz=100", None, 200),
            ("clips/3/spectrogram?start=0&end=1&top_hz=4000", None, 409),
            ("clips/1/verdict", {"verdict": "good"}, 400),
            ("clips/1/verdict", {"verdict": "confirmed", "rank": 1}, 400),
            ("clips/1/verdict", {"verdict": "renamed", "label": " "}, 400),
            ("clips/1/verdict", {"verdict": "renamed", "label": "a\0b"}, 400),
            ("clips/99/verdict", {"verdict": "confirmed"}, 404),
        ):
            assert fetch(f"{review.url}api/review/{path}", body)[0] == status, path
        foreign = fetch(f"{review.url}api/review/clips/1/verdict", {"verdict": "rejected"}, Origin="http://example.org")
        assert foreign[0] == 403
    assert not verdicts(state)


def test_the_download_takes_the_filters_and_leaves_nothing_behind(state):
    with Review(state) as review:
        archive = zipfile.ZipFile(io.BytesIO(fetch(f"{review.url}api/review/export?tag=tawny+owl")[1]))
    assert archive.namelist() == ["clips.selections.txt", "levels.csv", "log.csv", "species.csv"]
    assert len(archive.read("species.csv").splitlines()) == 2
    assert not list(state.glob(".*"))


def test_a_state_directory_of_the_release_is_reviewed_whole(tmp_path):
    state = shutil.copytree(Path(__file__).parents[2] / "release/state", tmp_path / "state")
    with Review(state) as review:
        clips = json.loads(fetch(f"{review.url}api/review/clips")[1])["clips"]
        assert sorted(clip["id"] for clip in clips if clip["present"]) == [1, 2, 3, 4]
        assert fetch(f"{review.url}api/review/clips/2/spectrogram?start=0&end=1&top_hz=4000")[1].startswith(b"\x89PNG")


def test_the_daemon_serves_the_review_while_it_records(serve):
    visit = serve(top='modes = ["logger"]')
    assert visit("/api/review/clips").json["count"] == 0
    field = Field(visit.hub.setup.state_dir, wall=NOON).play(scene(10, (3, 1, 400)))
    assert visit("/review").status == 200
    assert visit("/api/review/clips/1/verdict", {"verdict": "confirmed"}).status == 200
    assert not field.play(scene(10, (3, 1, 400))).stop().troubles
    assert (
        visit("/api/review/clips?verdict=unreviewed").json["count"]
        == visit("/api/review/activity").json["days"].count("2026-05-01")
        == 1
    )
