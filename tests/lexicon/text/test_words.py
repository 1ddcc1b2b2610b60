import pytest

from auricle.lexicon.text.words import initialisms, readings, words_of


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
    assert readings("105")[:2] == [("one", "hundred", "five"), ("one", "hundred", "and", "five")]


def test_numbers_of_other_languages_are_left_to_espeak():
    assert words_of("Kanal 21!", "de") == ("kanal", "21")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("6:00", "six o'clock"),
        ("7:05", "seven oh five"),
        ("7:05pm.", "seven oh five pm"),
        ("12:45", "quarter to one"),
        ("06:30", "six thirty"),
        ("18:00", "eighteen hundred"),
        ("18:30", "six thirty pm"),
        ("5 kg", "five kilograms"),
        ("1km", "one kilometer"),
        ("20°C", "twenty degrees celsius"),
        ("70 °F", "seventy degrees fahrenheit"),
        ("$5", "five dollars"),
        ("1½ cups", "one and a half cups"),
    ],
)
def test_times_and_units_may_be_said_as_people_say_them(typed, words):
    assert tuple(words.split()) in readings(typed)
    assert readings(typed)[0] == words_of(typed)


def test_a_letter_is_a_unit_only_after_a_number():
    assert readings("plan c") == [("plan", "c")]


def test_words_in_capitals_may_be_initialisms():
    assert set(initialisms("Read the CO2, pH and LEDs of my iPhone")) == {"co", "ph", "leds"}
