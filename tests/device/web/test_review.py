"""The review page and its routes, from a copied state directory and in the daemon."""

import io
import json
import shlex
import shutil
import urllib.error
import urllib.request
import zipfile

import numpy as np
import pytest
import soundfile
from matplotlib.image import imread
from playwright.sync_api import expect

from auricle.device.survey.excerpt import Excerpt, Part
from auricle.device.survey.spectrogram import draw_spectrogram
from tests.browser import assert_accessible, tab
from tests.cli import PATIENCE_S, auricle, until
from tests.field import NOON, Field, scene, tone_classifier
from tests.needs import needs_program
from tests.recorders import Review, detections, give, import_here, large_log, recording, table
from tests.sounds import saved

MARKUP = "<img src=x onerror=alert(1)>"
needs_chromium = needs_program("chromium")
expect.set_options(timeout=1000 * PATIENCE_S)


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    """Detections 1 to 3 are an owl, a tag that looks like markup, and no tag. 4 was imported from the day after."""
    folder = tmp_path_factory.mktemp("trip")
    classifier = tone_classifier(folder)
    classifier.labels.write_text(f"Strix aluco_Tawny Owl\n{MARKUP}")
    sounds = scene(30, (5, 0.1, 400), (12, 0.1, 2000), (22, 1, 1100))
    Field(folder / "state", classifier=classifier, overlap=0, timezone="Asia/Tokyo").play(sounds).stop()
    import_here(folder / "state", recording(folder / f"north/{MARKUP}_20260502T120000Z.wav", scene(40, (5, 1, 400))))
    return folder / "state"


@pytest.fixture
def state(trip, tmp_path, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    return shutil.copytree(trip, tmp_path / "copy")


def fetch(url, body=None, **headers):
    request = urllib.request.Request(url, body and json.dumps(body).encode(), headers)
    try:
        reply = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=PATIENCE_S)
    except urllib.error.HTTPError as error:
        reply = error
    with reply:
        return reply.status, reply.read()


def verdicts(state):
    return {each.id: (each.verdict, each.label) for each in detections(state) if each.verdict != "unreviewed"}


@pytest.mark.parametrize(("rate", "top_hz", "seconds"), [(8000, 4000, 3), (48000, 12000, 3), (48000, 4000, 60)])
def test_a_short_call_is_drawn_at_its_time_and_frequency(tmp_path, rate, top_hz, seconds):
    path = saved(tmp_path / "a.flac", scene(seconds + 1, (1 + seconds / 3, 0.04, 3000), rate=rate), rate)
    sound = Excerpt(rate, [Part(path, 1, 0, rate * (seconds + 1), 0)])
    shades = imread(io.BytesIO(draw_spectrogram(sound, 1, 1 + seconds, top_hz)))[..., :3].sum(axis=2)
    row, column = np.unravel_index(shades.argmax(), shades.shape)
    assert (column + 0.5) / shades.shape[1] == pytest.approx((seconds / 3 + 0.02) / seconds, abs=0.01)
    assert (1 - (row + 0.5) / shades.shape[0]) * top_hz == pytest.approx(3000, abs=0.015 * top_hz)


@needs_chromium
def test_keys_play_judge_rename_note_and_undo(browser, state):
    with Review(state) as review, tab(browser, "desktop") as page:
        page.goto(review.url)
        cards = page.locator(".card")
        expect(cards.first).to_be_focused()
        page.wait_for_function("() => [...document.images].filter((image) => image.naturalWidth).length === 4")
        with page.expect_response("**/detections/4/sound?*"):
            page.keyboard.press("Space")
        page.wait_for_function("() => parseFloat(document.querySelector('.cursor')?.style.left ?? 1) > 0")
        page.keyboard.type("ww")
        expect(cards.first.locator(".tick").get_by_text("10 s")).to_be_attached()
        page.keyboard.type("csxr")
        expect(page.locator("#names option[value='Tawny Owl']")).to_be_attached()
        page.keyboard.type("Barn Owl\n")
        page.keyboard.type("cntwo birds\n")
        judged = {4: ("confirmed", "sound"), 3: ("unsure", "sound"), 2: ("rejected", MARKUP)}
        expect(cards.last).to_contain_text("two birds")
        assert verdicts(state) == judged | {1: ("renamed", "Barn Owl")}
        expect(cards.last).to_contain_text("Barn Owl was Tawny Owl")
        expect(page.locator("[name=tag]")).to_contain_text("Barn Owl (1)")
        assert_accessible(page)
        page.keyboard.type("uuu")
        expect(cards.nth(2)).to_have_attribute("data-verdict", "unreviewed")
        assert verdicts(state) == {4: judged[4], 3: judged[3]}

        cards.last.get_by_role("button", name="Confirm").dblclick()
        with page.expect_response("**/detections/1/sound?*"):
            page.keyboard.press("Space")
        page.keyboard.type("nheard\n")
        expect(cards.last).to_contain_text("heard")
        assert verdicts(state)[1] == ("confirmed", "Strix aluco_Tawny Owl")

        give(state, detections(state)[:1], "rejected")  # As another browser would.
        page.keyboard.type("u")
        expect(page.locator("#toast")).to_contain_text(
            "another browser has changed this Tawny Owl, which is now rejected"
        )
        expect(cards.last).to_have_attribute("data-verdict", "rejected")
        assert verdicts(state)[1][0] == "rejected"


@needs_chromium
def test_a_phone_filters_sums_up_and_exports_in_the_logs_own_zone(browser, state, tmp_path):
    with Review(state) as review, tab(browser, "phone") as page:
        page.goto(review.url)
        cards, count = page.locator(".card"), page.locator("#count")
        expect(cards.first).to_contain_text(f"{MARKUP}_20260502T120000Z.wav at 5.0 s")
        expect(cards.first).to_contain_text("2026-05-02 21:00:04 JST · north")
        expect(page.locator("#zone")).to_contain_text("Asia/Tokyo")
        page.select_option("[name=tag]", MARKUP)
        expect(count).to_have_text("1 detection")
        expect(cards.locator("h2")).to_have_text(MARKUP)
        cards.get_by_role("button", name="Confirm").tap()
        until(lambda: verdicts(state) == {2: ("confirmed", MARKUP)})
        page.select_option("[name=verdict]", "confirmed")
        expect(page.locator("#cards")).not_to_have_attribute("aria-busy", "true")
        cards.get_by_role("button", name="Unsure").tap()
        expect(count).to_have_text("1 detection, now 0")
        cards.get_by_role("button", name="Confirm").tap()
        expect(count).to_have_text("1 detection")
        page.select_option("[name=verdict]", "")
        assert_accessible(page)
        page.get_by_role("button", name="Precision").tap()
        expect(page.locator("#thresholds")).to_contain_text("too few verdicts")
        page.get_by_role("button", name="Export").tap()
        expect(page.locator("#command")).to_contain_text("--tag=")
        auricle(*shlex.split(page.locator("#command").text_content())[1:], cwd=tmp_path)
        assert table(tmp_path / "field-log/detections.csv", "label", "verdict") == [(MARKUP, "confirmed")]
        assert table(tmp_path / "field-log/log.csv")[0]["time"].endswith("+09:00")
        page.select_option("[name=tag]", "")
        page.get_by_role("button", name="Results").tap()
        expect(page.locator("#summary-note")).to_contain_text("4 detections of 3 species")
        expect(page.locator("#summary tbody tr").nth(1).locator("td")).to_have_text(["2", "1", "1", "0", "0"])
        assert_accessible(page)
        assert page.locator("img[src=x]").count() == 0
        page.get_by_role("button", name="Activity").tap()
        page.locator("#pictures .plot canvas").first.tap(position={"x": 20, "y": 5})
        expect(count).to_have_text("3 detections")
        expect(page.locator("[name=from]")).to_have_value("2026-05-01")


@needs_chromium
def test_pages_turn_with_no_stray_verdict_keep_ones_place_and_a_token_pairs(browser, tmp_path):
    large_log(tmp_path, 30)
    (config := tmp_path / "a.toml").write_text("[web]\nhosts = ['field.example.org']")
    with Review(tmp_path, "--config", config) as review, tab(browser, "desktop") as page:
        base, cards, count = review.url.partition("#")[0], page.locator(".card"), page.locator("#count")
        assert (
            fetch(f"{base}api/review/detections")[0] == fetch(f"{base}api/review/verdicts", {"changes": []})[0] == 401
        )
        page.goto(review.url)
        expect(cards.first).to_be_focused()
        expect(cards.first).to_contain_text("sound cannot be read here")
        assert "#" not in page.url
        held = []
        page.route("**/detections?*start=*", lambda route: held.append(route), times=1)
        page.keyboard.type("c" * 24 + "xx")
        until(lambda: page.title() and held)
        page.keyboard.type("x")
        held[0].continue_()
        expect(count).to_have_text("25 to 30 of 30 detections")
        assert {number: verdict for number, (verdict, _) in verdicts(tmp_path).items()} == dict.fromkeys(
            range(7, 31), "confirmed"
        )
        page.keyboard.type("c")
        page.keyboard.press("ArrowRight")
        expect(cards.first).to_have_attribute("data-verdict", "confirmed")
        page.reload()
        expect(cards.nth(2)).to_be_focused()
        page.get_by_role("button", name="Reject the 5 unreviewed on this page").click()
        expect(page.locator("[data-verdict=rejected]")).to_have_count(5)
        page.get_by_role("button", name="Undo").click()
        expect(page.locator("[data-verdict=unreviewed]")).to_have_count(5)
        page.go_back()
        expect(count).to_have_text("1 to 24 of 30 detections")
        expect(cards.last).to_be_focused()


def test_wrong_requests_are_refused_and_change_nothing(state):
    next(state.glob("clips/*/*3.wav")).write_text("not sound")
    with Review(state) as review:
        for path, status in (
            ("detections?from=May", 400),
            ("detections?start=x", 400),
            ("detections?order=best", 400),
            ("detections/99/sound?start=0&end=1", 404),
            ("detections/1/sound?start=0&end=301", 400),
            ("detections/1/spectrogram?start=0&end=nan&top_hz=4000", 400),
            ("detections/1/spectrogram?start=3000&end=3100&top_hz=100", 200),
            ("detections/3/spectrogram?start=0&end=1&top_hz=4000", 409),
            ("detections/3/sound?start=0&end=1", 409),
        ):
            assert fetch(f"{review.url}api/review/{path}")[0] == status, path
        url, good = f"{review.url}api/review/verdicts", {"id": 2, "verdict": "confirmed"}
        for change, status in (
            ({"id": 1, "verdict": "good"}, 400),
            ({"id": "1", "verdict": "confirmed"}, 400),
            ({"id": 1, "verdict": "renamed", "label": " "}, 400),
            ({"id": 1, "verdict": "renamed", "label": "a\0b"}, 400),
            ({"id": 1, "note": 5}, 400),
            ({"id": 99, "verdict": "confirmed"}, 404),
        ):
            assert fetch(url, {"changes": [good, change]})[0] == status, change
        assert fetch(url, {"changes": [good]}, Origin="http://example.org")[0] == 403
        archive = zipfile.ZipFile(io.BytesIO(fetch(f"{review.url}api/review/export?site=north")[1]))
    assert not verdicts(state)
    assert {"analyses.csv", "log.csv", "summary.csv", "recordings.selections.txt"} < set(archive.namelist())
    assert len(archive.read("detections.csv").splitlines()) == 2
    assert not list(state.glob(".*"))


def test_a_bat_left_in_its_recording_is_played_from_its_own_channel_louder_slower_and_by_range(tmp_path):
    rate = 192000
    stereo = np.stack([scene(4, rate=rate), 0.1 * scene(4, (2.5, 0.2, 45000), rate=rate)], axis=1)
    source = recording(tmp_path / "20250614_230000.WAV", stereo, rate=rate)
    import_here(tmp_path, source, options={"copy": False}, rate="native", low_hz=20000)
    with Review(tmp_path) as review:
        (bat,) = json.loads(fetch(f"{review.url}api/review/detections")[1])["detections"]
        assert (bat["channel"], bat["sound"]["extent"][1] - bat["sound"]["extent"][0]) == (2, pytest.approx(4))
        url = f"{review.url}api/review/detections/1/sound?start={bat['start']}&end={bat['end']}&gain_db=20&slowed=10"
        whole = fetch(url)[1]
        assert [fetch(url, Range=f"bytes={a}-{b}") for a, b in ((0, 1), (41, 900), (70001, 70004))] == [
            (206, whole[a : b + 1]) for a, b in ((0, 1), (41, 900), (70001, 70004))
        ]
    sound, played_rate = soundfile.read(io.BytesIO(whole))
    assert np.abs(np.fft.rfft(sound)).argmax() * played_rate / len(sound) == pytest.approx(4500, abs=5)
    assert np.abs(sound).max() == pytest.approx(0.3, abs=0.02)
    assert not list(tmp_path.glob("clips/*/*"))


def test_the_daemon_serves_the_review_while_it_records(serve):
    visit = serve(top='modes = ["logger"]')
    assert visit("/api/review/detections").json["count"] == 0
    assert all(visit(f"/api/review/{view}").status == 200 for view in ("summary", "activity", "precision", "tags"))
    field = Field(visit.hub.setup.state_dir, wall=NOON).play(scene(10, (3, 1, 400)))
    assert visit("/review").status == 200
    assert visit("/api/review/verdicts", {"changes": [{"id": 1, "verdict": "confirmed"}]}).status == 200
    assert not field.play(scene(10, (3, 1, 400))).stop().troubles
    assert (
        visit("/api/review/detections?verdict=unreviewed").json["count"]
        == visit("/api/review/activity").json["days"].count("2026-05-01")
        == 1
    )
