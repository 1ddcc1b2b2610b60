import pytest

from auricle.common.errors import UsageError
from auricle.dsp.formants import HOP
from auricle.lexicon.syllable.decoder import vocabulary_of
from auricle.lexicon.syllable.syllables import check_total, cut_takes, key_of, parts_of, spelling_of, syllable_cuts
from auricle.lexicon.syllable.vocabulary import recorded_spellings
from auricle.lexicon.text.pronounce import Pronouncer
from tests.voices import in_a_room, pause, vowel

TWO_VOWELS = in_a_room(vowel(700, 1300, seconds=0.2), pause(0.08), vowel(400, 2000, seconds=0.4))


def spelled(words, labels):
    found = recorded_spellings(words, cut_takes({label: [TWO_VOWELS] for label in labels}))
    return {word: ["+".join(part.name for part in way) for way in ways] for word, ways in found.items()}


@pytest.mark.parametrize(
    "syllables", ["S EH1 P|T EH1 M|B ER0", "EH1 K|S T R AH0", "S IH1 NG|ER0", "EY1|AA1 R", "S T R EH1 NG TH", "HH M"]
)
def test_a_syllable_begins_with_as_much_as_an_english_word_could(syllables):
    spelling = spelling_of(tuple(syllables.replace("|", " ").split()))
    assert "|".join(syllable.name for syllable in spelling) == syllables


def test_hyphens_mark_syllables_in_any_script():
    assert parts_of("Ма-ма") == ["ма", "ма"]
    assert parts_of("zoom in") == ["zoomin"]
    assert parts_of("bu-na zi-ua") == ["bu", "na", "zi", "ua"]
    assert key_of("Ca\u2011re") == key_of("care")
    assert key_of("नमस्ते") == "नमस्ते"


def test_enrolled_syllables_spell_new_words_with_or_without_hyphens():
    assert spelled(["mare", "care", "sa-ma", "masa mare", "rosa"], ["ma-re", "ca-sa"]) == {
        "mare": ["mare", "ma+re"],
        "care": ["ca+re"],
        "sa-ma": ["sa+ma"],
        "masa mare": ["ma+sa+ma+re"],
    }


def test_whole_words_spell_another_only_where_it_is_parted():
    assert spelled(["noon", "no-on", "no on"], ["no", "on"]) == {"no-on": ["no+on"], "no on": ["no+on"]}


def test_a_take_is_cut_where_its_first_vowel_fades_and_not_in_the_middle():
    (cut,) = syllable_cuts(TWO_VOWELS, 2)
    assert 0.18 <= cut * HOP / 8000 <= 0.28
    assert syllable_cuts(in_a_room(vowel(700, 1300)), 3) is None


def test_among_letters_a_is_never_the_article():
    def ways(words):
        return len(vocabulary_of(words, cut_takes({}), Pronouncer()).spellings["a"])

    assert (ways(["a", "lamp"]), ways(list("abcd"))) == (2, 1)


def test_with_no_words_it_says_how_to_get_some():
    with pytest.raises(UsageError, match="--vocabulary"):
        vocabulary_of([], cut_takes({}), Pronouncer())
    with pytest.raises(UsageError, match="--classic it hears only enrolled"):
        vocabulary_of(["lamp"], cut_takes({}), None)


def test_more_than_ten_minutes_of_takes_are_refused():
    with pytest.raises(UsageError, match="10 minutes"):
        check_total([pause(5)] * 121)
