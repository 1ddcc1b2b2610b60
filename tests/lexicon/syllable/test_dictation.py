"""The whole of the typed path, on the frames of a model that is sure of what it hears."""

from functools import cache

import pytest

from auricle.dsp.interpreter import Step
from auricle.lexicon.syllable.analyser import MarkedWord, WordSequence, ranked
from auricle.lexicon.syllable.decoder import build_decoder, vocabulary_of
from auricle.lexicon.syllable.dictation import LONGEST, Dictation
from auricle.lexicon.syllable.matcher import PhraseFinder, SyllableMatcher
from auricle.lexicon.syllable.settings import SyllableSettings
from auricle.lexicon.syllable.syllables import cut_takes
from auricle.lexicon.text.graph import expand
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer
from tests.voices import heard_as

WORDS = ("one", "two", "to", "nine", "five", "September", "ten", "lamp", "on", "off", "great tit", "21")
STRANGE = "SH OY ZH UH G CH AW JH"
PAUSE = ". " * 9


@cache
def vocabulary():
    return vocabulary_of(WORDS, cut_takes({}), Pronouncer())


def reader(sentences=(), **settings):
    return build_decoder(vocabulary(), cut_takes({}), SyllableSettings(**settings), sentences=sentences)


def written(phones, *, sentences=(), block=10_000, **settings):
    frames, dictation = heard_as(phones), Dictation(reader(sentences, **settings), SyllableSettings(**settings))
    events = [event for at in range(0, len(frames), block) for event in dictation.feed(frames.between(at, at + block))]
    return events + dictation.flush()


def labels(phones, **options):
    return [event.label for event in written(phones, **options)]


def test_words_with_no_pause_are_written_as_they_were_listed_with_their_times():
    (event,) = written(". . T W EH N T IY W AH N G R EY T T IH T S EH P T EH M B ER .")
    assert event.label == "21 great tit September"
    assert [time for word in event.words for time in (word.start, word.end)] == pytest.approx(
        [0.2, 1.1, 1.1, 1.8, 1.8, 2.6]
    )
    assert (event.start, event.end) == pytest.approx((0.2, 2.6))
    assert 0.9 < event.score <= 1


def test_a_long_pause_parts_two_events_and_a_short_one_does_not():
    assert labels(f"W AH N . . T UW {PAUSE} T EH N") == ["one two", "ten"]


def test_other_speech_is_marked_unknown():
    assert labels(f"W AH N {STRANGE} T UW") == ["one [unknown] two"]
    assert labels(STRANGE) == ["[unknown]"]
    assert labels(f"{STRANGE} {PAUSE} T UW", report_unknown=False) == ["two"]


def test_the_spell_checker_corrects_a_wrong_syllable_and_says_so():
    phones = "S EH P T EH N B ER"
    reading = reader()
    numbers = {syllable.name: number for number, syllable in enumerate(vocabulary().syllables)}
    (best, *_) = reading.variants(heard_as(phones))
    names = zip(best.steps, ("S EH0 P", "T EH1 N", "B ER0"), strict=True)
    slipped = best._replace(steps=[step._replace(syllable=numbers[name], tier=2) for step, name in names])
    (word,) = reading.analyser.read(slipped).words
    assert (word.text, word.heard, word.distance) == ("September", "S EH0 P-T EH1 N-B ER0", 1 / 8)
    assert reader(spelling_distance=0).analyser.read(slipped).text == "[unknown] ten [unknown]"


def test_the_runner_up_is_given_and_examples_can_make_it_win():
    phones = "W AH N . N/F AY N/V"
    (event,) = written(phones)
    assert (event.label, event.alternatives[0].text) == ("one five", "one nine")
    assert 0 < event.alternatives[0].score < event.score
    assert labels(phones, sentences=["One nine!"] * 30) == ["one nine"]


def test_of_two_words_that_sound_the_same_the_examples_choose_or_else_the_first_listed():
    assert labels("W AH N T UW T EH N") == ["one two ten"]
    assert labels("W AH N T UW T EH N", sentences=["one to ten"]) == ["one to ten"]


def test_ranking_is_by_srr_then_by_the_ends_of_words_then_by_spelling():
    def reading(text, cost, end_cost, distance=None):
        corrected = [MarkedWord("fixed", [Step(10, 20, 0, 0, 2)], "heard", distance)] if distance else []
        return WordSequence([MarkedWord(text, [Step(0, 10, 0, end_cost, 0)]), *corrected], cost)

    readings = [reading("d", 9, 0), reading("c", 5, 8), reading("b", 5.1, 2, 0.2), reading("a", 5.2, 2, 0.1)]
    assert [one.words[0].text for one in ranked(readings)] == list("abcd")


def test_a_monologue_loses_no_word_at_its_cuts_however_it_arrives():
    monologue = "S EH P T EH M B ER W AH N F AY V " * 20
    events = written(monologue, block=7)
    assert " ".join(event.label for event in events) == " ".join(["September one five"] * 20)
    assert len(events) > 2
    assert events == written(monologue, block=33)


def test_a_monologue_is_not_held():
    frames, dictation = heard_as(f"{STRANGE} " * 60), Dictation(reader(), SyllableSettings())
    for at in range(0, len(frames), 20):
        dictation.feed(frames.between(at, at + 20))
        assert sum(map(len, dictation._blocks)) <= LONGEST + 40


@pytest.mark.parametrize(
    ("phones", "inside", "slots"),
    [
        ("L AE M P T UW AA N", False, {"which": "2"}),
        ("L AE M P T UW AO F", False, None),
        (f"{STRANGE} L AE M P W AH N AA N", False, None),
        (f"{STRANGE} L AE M P W AH N AA N", True, {"which": "1"}),
    ],
)
def test_words_are_a_command_only_if_they_are_its_pattern(phones, inside, slots):
    commands = PhraseFinder(expand([Pattern("lamp {which:1..2} on", "lamp")], {}))
    hit = SyllableMatcher(reader(), commands, SyllableSettings()).match(heard_as(phones), inside=inside)
    assert (hit.label, hit.slots if hit.accepted else None) == ("lamp", slots)
