import pytest

from auricle.lexicon.text.words import readings, words_of


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("Open the DOOR!", "open the door"),
        ("  lights,\toff. ", "lights off"),
        ("channel 2", "channel two"),
        ("TV2", "tv two"),
        ("ｃｈａｎｎｅｌ ２", "channel two"),
        ("what’s the time?", "what's the time"),
        ("“good-night”", "good night"),
        ("li\u00adght", "light"),
        ("dim to 45%", "dim to forty five percent"),
        ("set -3.5°", "set minus three point five degrees"),
        ("zone-3", "zone three"),
        ("the 22nd floor", "the twenty second floor"),
        ("the 30th", "the thirtieth"),
        ("1,200", "one thousand two hundred"),
        ("agent 007", "agent zero zero seven"),
    ],
)
def test_text_reads_as_it_would_be_said(typed, words):
    assert words_of(typed) == tuple(words.split())


def test_a_large_number_is_said_with_or_without_and():
    assert readings("105") == [("one", "hundred", "five"), ("one", "hundred", "and", "five")]


def test_numbers_of_other_languages_are_left_to_espeak():
    assert words_of("Kanal 21!", "de") == ("kanal", "21")
