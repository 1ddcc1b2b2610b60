"""Each route is given frames in which the phones are clear, so that these tests do not depend on the speech model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from auricle.common.errors import UsageError
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import PHONE_INDEX, PHONES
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


def said(text, **options):
    """The frames of `text`, as the dictionary has it."""
    known = scan_cmudict(text.split())
    return heard(" ".join(phone for word in text.split() for phone in bare(known[word][0])), **options)


def is_done(hit):
    return hit is not None and hit.accepted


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
    green = listening("green bag", route=route).match(heard("G R IY M B AE G"))
    greem = listening("greem bag", route=route, written={"greem": "G R IY1 M"}).match(heard("G R IY N B AE G"))
    assert green.accepted
    assert not greem.accepted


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
    assert not is_done(listening("open the door").match(heard(phones)))


def test_an_accent_is_forgiven():
    assert listening("light off").match(heard("L AY T AA F")).accepted
    assert listening("open the kitchen").match(heard("OW P AH N D AH K IY CH AH N")).accepted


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
    matcher.closest_wanted = True
    hit = matcher.match(heard("OW P AH N DH AH D AO R"), only="computer")
    assert (hit.label, hit.accepted) == ("computer", False)
    assert matcher.match(heard("OW P AH N"), only="no such label") is None


@both_routes
def test_silence_and_no_frames_are_no_command(route):
    matcher = listening("open the door", route=route)
    assert not is_done(matcher.match(heard("SIL SIL SIL")))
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
    ("typed", "spoken", "word"),
    [
        ("turn on the heater", "turn down the heater", "on"),
        ("turn on the heater", "turn on the speaker", "heater"),
        ("set a timer for {m:1..10} minutes", "set a timer for sixteen minutes", "six"),
        ("set a timer for {m:1..10} minutes", "set a timer for forty minutes", "four"),
        ("open the kitchen side door", "open the kitchen door", "side"),
        ("open the kitchen door", "close the kitchen door", "open"),
        ("open the kitchen door", "open the church door", "kitchen"),
        ("heat to {t:15..20} degrees", "heat to twenty eight degrees", "twenty"),
    ],
)
def test_one_wrong_word_stops_the_command_and_is_named(typed, spoken, word):
    hit = listening(typed).match(said(spoken))
    assert (hit.accepted, hit.failed_word) == (False, word)


@pytest.mark.parametrize("sensitivity", [0.5, 1])
@pytest.mark.parametrize(
    ("typed", "untyped"),
    [
        (("switch off the bathroom fan", "switch off the bedroom lamp"), "switch off the bedroom fan"),
        (("switch off the bathroom fan", "bedroom lamp on"), "switch off the bedroom fan"),
        (("open the garden gate", "open the garage door"), "open the garden door"),
        (("start the heater upstairs", "start the speaker outside"), "start the speaker upstairs"),
    ],
)
def test_a_pairing_of_typed_words_that_was_not_typed_does_nothing(typed, untyped, sensitivity):
    matcher = listening(*typed, sensitivity=sensitivity)
    assert [(hit.phrase, hit.accepted) for hit in map(matcher.match, map(said, typed))] == [(t, True) for t in typed]
    assert not matcher.match(said(untyped)).accepted


def test_a_word_is_held_against_its_like_in_a_list_of_hundreds():
    names = scan_cmudict(map("".join, product("bcdfghjklmnprstvw", "aeiou", "bdglmnpst")))
    things = [f"switch off the {name} fan" for name in names]
    assert len(things) > 300
    matcher = listening("switch off the bathroom fan", "switch off the bedroom lamp", *things, sensitivity=1)
    assert matcher.match(said("switch off the bathroom fan")).accepted
    assert not matcher.match(said("switch off the bedroom fan")).accepted


def test_a_word_need_not_beat_another_that_means_the_same():
    frames, other = said("dim the hall light"), said("dim the hall lights")
    between = replace(frames, parts=(frames.parts + other.parts[: len(frames)]) / 2)
    assert listening("dim the hall light[s]").match(between).accepted


def test_a_pattern_too_large_to_list_is_heard_directly_and_refused_by_the_zones():
    pattern = "code " + " ".join(f"{{d{at}:0..9}}" for at in range(6))
    hit = listening(pattern).match(heard("K OW D N AY N T UW F AY V S IH K S TH R IY W AH N"))
    assert ("".join(hit.slots.values()), hit.accepted) == ("925631", True)
    with pytest.raises(UsageError, match="1,000,000 phrases in all, and a route through zones takes at most 10,000"):
        listening(pattern, route="zones")


@pytest.mark.parametrize(("middle", "is_six"), [("S IH K S M IH N", True), ("S IH K S T IY IY N N M AH N", False)])
def test_the_next_word_cannot_hide_the_end_of_a_longer_number(middle, is_six):
    hit = listening("wait {m:1..10} minutes", sensitivity=1).match(heard(f"W EY T {middle} AH T S", each=4))
    assert hit.accepted == is_six


def test_a_phrase_that_opens_longer_speech_is_found_and_talk_is_given_up():
    matcher = listening("smart mirror")
    hit = matcher.match_opening(said("smart mirror show the news please"))
    assert hit.accepted
    assert (hit.start, hit.stop) == pytest.approx((START + 6, START + 60), abs=4)
    assert matcher.match_opening(said("which cheese should you choose for smart mirror")) is None


def test_talk_is_given_up_even_with_one_phrase_unless_the_closest_is_wanted():
    matcher, talk = listening("smart mirror"), said("which cheese should you choose")
    assert matcher.match(talk) is None
    matcher.closest_wanted = True
    assert matcher.match(talk).label == "smart mirror"


def test_frames_of_digital_silence_get_a_score_that_is_a_number():
    frames = heard("S T AA P")
    hit = listening("stop").match(replace(frames, powers=0 * frames.powers), inside=True)
    assert 0 <= hit.score <= 1


def test_the_faint_first_and_last_sounds_of_please_belong_to_it():
    frames = heard("OW P AH N DH AH D AO R P L IY Z", each=4)
    faint = np.isin(frames.phones.argmax(axis=1), [PHONE_INDEX["P"], PHONE_INDEX["Z"]])
    frames = replace(frames, powers=frames.powers * np.where(faint, 0.003, 1)[:, None].astype(np.float32))
    assert listening("open the door").match(frames).accepted


@pytest.mark.parametrize(
    ("spoken", "others"),
    [
        ("open the kitchen door", ["open the door", "open the big kitchen door", "open the chicken door"]),
        ("open the door", ["open the side door", "open the drawer", "open door"]),
    ],
)
def test_among_like_phrases_the_one_that_was_said_is_done(spoken, others):
    hit = listening(*others, spoken).match(said(spoken))
    assert (hit.phrase, hit.accepted) == (spoken, True)


def test_a_fast_speaker_is_understood():
    hit = listening("open the kitchen door").match(heard("OW OW P AH N DH AH K IH IH CH CH AH N D AO AO R", each=2))
    assert hit.accepted


@pytest.mark.parametrize(("number", "done"), [("twenty", True), ("twenty eight", False)])
def test_twenty_does_not_swallow_the_rest_of_a_longer_number(number, done):
    hit = listening("heat to {t:15..25} degrees", sensitivity=1).match(said(f"heat to {number} degrees", each=4))
    assert hit.accepted == done


@pytest.mark.parametrize("word", ["up", "off"])
def test_up_is_told_from_off(word):
    hit = listening("turn (up|off) the radio").match(said(f"turn {word} the radio"))
    assert (hit.phrase, hit.accepted) == (f"turn {word} the radio", True)
