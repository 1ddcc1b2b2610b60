"""Each route is given frames in which the phones are clear, so that these tests do not depend on the speech model."""

from dataclasses import replace

import numpy as np
import pytest

from auricle.common.errors import UsageError
from auricle.dsp.zones import Zone
from auricle.lexicon.phonological.judge import PHRASE_EVIDENCE
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.phonological.scoring import STORED, segment_fits
from auricle.lexicon.phonological.zoned import ZoneTuning, Zoning
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import FEATURE_TABLE, PHONE_INDEX, PHONES
from auricle.lexicon.speech.spectra import BANDS, FRAME, PARTS
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer, bare, scan_cmudict

START = 100
both_routes = pytest.mark.parametrize("route", ["direct", "zones"])


def heard(phones, *, each=6):
    """`each` frames a phone, with a pause either side. As from the model, frames overlap and no phone is impossible."""
    indices = np.repeat([PHONE_INDEX[phone] for phone in f"SIL {phones} SIL".split()], each)
    columns = np.where(indices, indices * PARTS + np.arange(len(indices)) % each * PARTS // each, 0)
    parts = np.eye(len(PHONES) * PARTS, dtype=np.float32)[columns]
    padded = np.pad(parts, ((1, 1), (0, 0)), "edge")
    parts = 0.7 * parts + 0.14 * (padded[:-2] + padded[2:]) + 0.02 / parts.shape[1]
    powers = np.where(indices[:, None], 1, np.full(BANDS, 1e-3, np.float32))
    return Frames(START, np.zeros(len(parts) * FRAME, np.float32), powers, indices > 0, parts, parts[:, :0])


def listening(*patterns, route="direct", written=None, **options):
    graph = PhraseGraph([Pattern(text, text) for text in patterns], {"room": ["kitchen", "hall"]})
    lexicon = Lexicon.of(graph, Pronouncer(written=written or {}))
    return TypedMatcher(lexicon, aligner_for(lexicon, route), route, **options)


@both_routes
def test_a_phrase_is_found_with_its_slots_and_its_place(route):
    matcher = listening("turn {state:on|off} [the] {room} light", "open the door", route=route)
    hit = matcher.match(heard("T ER N AO F DH AH HH AO L L AY T"))
    assert (hit.phrase, hit.slots) == ("turn off the hall light", {"state": "off", "room": "hall"})
    assert (hit.start, hit.stop) == pytest.approx((START + 6, START + 84), abs=3)
    assert hit.accepted


@both_routes
def test_a_coronal_heard_as_labial_matches_and_the_reverse_does_not(route):
    green = listening("green", route=route).match(heard("G R IY M"))
    greem = listening("greem", route=route, written={"greem": "G R IY1 M"}).match(heard("G R IY N"))
    assert green.accepted
    assert not greem.accepted


def test_the_lexicon_stores_no_coronal_so_only_a_stored_labial_conflicts():
    fits, n, m = segment_fits(FEATURE_TABLE), PHONE_INDEX["N"], PHONE_INDEX["M"]
    assert not any("COR" in features for features in STORED.values())
    assert np.exp(fits[m, n]) == pytest.approx(0.95)
    assert np.exp(fits[n, m]) < 0.05


def test_a_last_sound_that_fades_into_a_pause_keeps_its_stable_zone():
    active = np.repeat(FEATURE_TABLE[[PHONE_INDEX["W"], PHONE_INDEX["SIL"]]] > 0, [20, 60], axis=0)
    assert Zoning.of(active, ZoneTuning(threshold=500)).zones == [Zone(0, 20, True)]


def test_a_feature_counts_by_its_share_of_the_zone():
    nasal, half = FEATURE_TABLE[[PHONE_INDEX["M"]]], FEATURE_TABLE[[PHONE_INDEX["M"], PHONE_INDEX["N"]]].mean(axis=0)
    assert segment_fits(nasal)[0, PHONE_INDEX["M"]] == 0
    assert np.exp(segment_fits(half[None])[0, PHONE_INDEX["M"]]) == pytest.approx(0.975 * 0.5)


@both_routes
@pytest.mark.parametrize("sensitivity", [0.5, 1])
def test_the_opposite_of_a_command_does_not_fire_it(route, sensitivity):
    matcher = listening("light on", route=route, sensitivity=sensitivity)
    assert matcher.match(heard("L AY T AA N")).accepted
    assert not matcher.match(heard("L AY T AO F")).accepted


@pytest.mark.parametrize(
    "phones",
    [
        "OW P AH N DH AH B AA K S",
        "OW P AH N DH AH",
        "D OW N T OW P AH N DH AH D AO R",
        "OW P AH N DH AH D AO R L EY T ER",
    ],
    ids=["another word", "cut short", "a word before", "a word after"],
)
def test_a_near_miss_does_not_fire(phones):
    assert not listening("open the door").match(heard(phones)).accepted


def test_an_accent_is_forgiven():
    assert listening("light off").match(heard("L AY T AA F")).accepted
    assert listening("open the kitchen").match(heard("OW P EH N D AH K IY CH AH N")).accepted


def test_any_variant_of_a_word_and_a_pause_between_words_will_do():
    matcher = listening("tomato soup")
    plain = matcher.match(heard("T AH M EY T OW S UW P"))
    assert matcher.match(heard("T AH M AA T OW SIL SIL S UW P")).score == pytest.approx(plain.score, abs=0.01)


@both_routes
def test_inside_other_speech_a_phrase_is_found_when_that_is_asked_for(route):
    hit = listening("smart mirror", route=route).match(heard("HH AW S AY S M AA R T M IH R ER G UW SH"), inside=True)
    assert hit.accepted
    assert (hit.start, hit.stop) == pytest.approx((START + 30, START + 84), abs=4)


@both_routes
def test_only_one_label_can_be_asked_for(route):
    matcher = listening("computer", "open the door", route=route)
    hit = matcher.match(heard("OW P AH N DH AH D AO R"), only="computer")
    assert (hit.label, hit.accepted) == ("computer", False)
    assert matcher.match(heard("OW P AH N"), only="no such label") is None


@both_routes
def test_silence_and_no_frames_are_no_command(route):
    matcher = listening("open the door", route=route)
    hit = matcher.match(heard("SIL SIL SIL"))
    assert hit is None or not hit.accepted
    assert matcher.match(heard("SIL").between(0, 0)) is None


def test_one_phrase_is_found_among_thousands():
    hit = listening("set channel {n:1..3000}").match(heard("S EH T CH AE N AH L N AY N HH AH N D R AH D T W EH L V"))
    assert (hit.slots, hit.accepted) == ({"n": "912"}, True)


@pytest.mark.parametrize(
    "phones",
    [
        "P L IY Z OW P AH N DH AH D AO R",
        "OW P AH N DH AH D AO R SIL P L IY Z",
        "OW P AH N DH AH SIL AH AH M SIL D AO R",
        "ER ER SIL OW P AH N DH AH D AO R",
    ],
)
def test_please_and_um_change_nothing(phones):
    hit = listening("open the door").match(heard(phones))
    assert (hit.phrase, hit.accepted) == ("open the door", True)


@pytest.mark.parametrize(
    ("typed", "phones", "word"),
    [
        ("turn (on|off) the heater", "T ER N D AW N DH AH HH IY T ER", "on"),
        ("turn on the heater", "T ER N AA N DH AH S P IY K ER", "heater"),
        ("wait {m:1..10} minutes", "W EY T S IH K S T IY N M IH N AH T S", "six"),
        ("wait {m:1..10} minutes", "W EY T F AO R T IY M IH N AH T S", "four"),
        ("open the kitchen side door", "OW P AH N DH AH K IH CH AH N D AO R", "side"),
    ],
)
def test_a_word_that_another_word_or_nothing_fits_better_stops_the_command(typed, phones, word):
    hit = listening(typed).match(heard(phones))
    assert not hit.accepted
    assert hit.failed_word in (word, None)


def test_a_phrase_is_behind_a_free_string_of_phones_only_where_it_was_not_said():
    aligner, column = listening("open the door").aligner, list(PHRASE_EVIDENCE).index("under_any_phones")
    said, other = (
        aligner.search(heard(phones)).phrase_evidence(aligner.verifier)[column]
        for phones in ("OW P AH N DH AH D AO R", "OW P AH N DH AH G EY T")
    )
    assert said < 0.5 and other > 1.5


def test_a_pattern_too_large_to_list_is_heard_directly_and_refused_by_the_zones():
    pattern = "code " + " ".join(f"{{d{at}:0..9}}" for at in range(6))
    hit = listening(pattern).match(heard("K OW D N AY N T UW F AY V S IH K S TH R IY W AH N"))
    assert ("".join(hit.slots.values()), hit.accepted) == ("925631", True)
    with pytest.raises(UsageError, match="1,000,000 phrases in all, and a route through zones takes at most 10,000"):
        listening(pattern, route="zones")


@pytest.mark.parametrize(("said", "is_six"), [("S IH K S M IH N", True), ("S IH K S T IY IY N N M AH N", False)])
def test_the_next_word_cannot_hide_the_end_of_a_longer_number(said, is_six):
    aligner, frames = listening("wait {m:1..10} minutes").aligner, heard(f"W EY T {said} AH T S", each=4)
    found = aligner.place(("wait", "six", "minutes"), aligner.scored(frames))
    assert (aligner.word_evidence(found)[1][1] > 0) == is_six


def test_only_numbers_that_nobody_typed_and_that_sound_unlike_a_word_are_unlikely_in_its_place():
    graph = PhraseGraph([Pattern("turn on (12|15|20)", "")], {})
    unlikely = Lexicon.of(graph, Pronouncer()).unlikely_contrasts
    assert "eleven" in unlikely("fifteen")
    assert not {"fifty", "twelve", "twenty"} & unlikely("fifteen")
    assert not unlikely("on")


def test_the_same_fit_is_less_sure_among_millions_of_phrases_than_among_a_few():
    frames = heard("OW P AH N DH AH D AO R")
    few, more, many = (
        listening("open the door", other).aligner.align(frames).log_odds
        for other in ("play music", "wait {m:1..10}", "dial {a:0..999} and {b:0..999}")
    )
    assert few == more > many


@pytest.mark.parametrize(
    ("phones", "wrong"),
    [("K L OW Z DH AH K IH CH AH N D AO R", 0), ("OW P AH N DH AH CH ER CH D AO R", 2)],
)
def test_the_checker_finds_the_one_wrong_word(phones, wrong):
    aligner = listening("open the kitchen door").aligner
    said, other = (aligner.search(heard(one)).checked for one in ("OW P AH N DH AH K IH CH AH N D AO R", phones))
    assert said.words.min() > 0 > other.words[wrong] == other.words.min()


def test_frames_of_digital_silence_get_a_score_that_is_a_number():
    frames = heard("S T AA P")
    hit = listening("stop").match(replace(frames, powers=0 * frames.powers), inside=True)
    assert 0 <= hit.score <= 1


def test_the_faint_first_and_last_sounds_of_please_belong_to_it():
    frames = heard("OW P AH N DH AH D AO R P L IY Z", each=4)
    faint = np.isin(frames.phones.argmax(axis=1), [PHONE_INDEX["P"], PHONE_INDEX["Z"]])
    frames = replace(frames, powers=frames.powers * np.where(faint, 0.003, 1)[:, None].astype(np.float32))
    aligner = listening("open the door").aligner
    evidence = dict(zip(PHRASE_EVIDENCE, aligner.search(frames).phrase_evidence(aligner.verifier), strict=True))
    assert evidence["faint_left_over"] < 1


@pytest.mark.parametrize(
    ("said", "others"),
    [
        ("open the kitchen door", ["open the door", "open the big kitchen door", "open the chicken door"]),
        ("open the door", ["open the side door", "open the drawer", "open door"]),
    ],
)
def test_the_checker_finds_most_merit_in_what_was_said(said, others):
    aligner = listening(said, *others).aligner
    phones = " ".join(phone for word in said.split() for phone in bare(scan_cmudict([word])[word][0]))
    scored = aligner.scored(heard(phones))
    own, *merits = (aligner.place(tuple(text.split()), scored).checked.merit for text in (said, *others))
    assert own > max(merits)


def test_a_fast_speaker_is_understood():
    hit = listening("open the kitchen door").match(heard("OW OW P AH N DH AH K IH IH CH CH AH N D AO AO R", each=2))
    assert hit.accepted


@pytest.mark.parametrize(("said", "is_twenty"), [("T W EH N T IY", True), ("T W EH N T IY EY T", False)])
def test_twenty_does_not_swallow_the_rest_of_a_longer_number(said, is_twenty):
    aligner, frames = (
        listening("heat to {t:15..25} degrees").aligner,
        heard(f"HH IY T T UW {said} D IH G R IY Z", each=4),
    )
    found = aligner.place(("heat", "to", "twenty", "degrees"), aligner.scored(frames))
    assert (aligner.word_evidence(found)[1][2] > 0) == is_twenty


@pytest.mark.parametrize(("said", "word"), [("AH P", "up"), ("AO F", "off")])
def test_up_is_told_from_off_though_the_lexicon_lets_off_sound_like_it(said, word):
    hit = listening("turn (up|off) the radio").match(heard(f"T ER N {said} DH AH R EY D IY OW"))
    assert (hit.phrase, hit.accepted) == (f"turn {word} the radio", True)
