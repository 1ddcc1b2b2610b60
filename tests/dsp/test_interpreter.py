from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.chains import GUESS
from auricle.dsp.interpreter import NOISE, TIERS, Rules, interpret
from auricle.lexicon.syllable.grammar import ExampleCounts, grammar_of
from auricle.lexicon.syllable.syllables import Syllable
from auricle.lexicon.syllable.vocabulary import SyllableVocabulary

NAMES = ["ma", "re", "ca", "sa", "to", "lu"]
WORDS = ["ma-re", "ca-sa", "ca-sa-to", "lu"]
RULES = Rules(beam=1000, word=4, bigram=6, other=10, noise=3, noise_start=12, shorter=0, longer=0, no_nucleus=0)
VOCABULARY = SyllableVocabulary({w: [tuple(Syllable(name, True, (), 10) for name in w.split("-"))] for w in WORDS})
GRAMMAR = grammar_of(VOCABULARY, ExampleCounts([], WORDS))


def variants(guesses, length, *, rules=RULES, centres=()):
    batch = np.array([(start, stop, NAMES.index(name), cost) for start, stop, name, cost in guesses], GUESS)
    rests = np.full(length, 9, np.float32)
    return interpret([np.sort(batch, order=["start", "syllable"])], rests, centres, GRAMMAR, rules)


def told(variant):
    return [
        "noise" if step.syllable == NOISE else f"{NAMES[step.syllable]}:{TIERS[step.tier]}" for step in variant.steps
    ]


def test_a_candidate_of_the_trie_that_is_accepted_ends_the_search():
    found = variants([(0, 20, "ma", 0), (20, 40, "re", 12), (20, 40, "sa", 0)], 40, rules=RULES._replace(other=1))
    assert told(found[0]) == ["ma:trie", "re:trie"]


def test_bigrams_come_after_the_trie_and_all_syllables_after_those():
    found = variants([(0, 10, "ma", 0), (10, 20, "sa", 0), (20, 30, "to", 0), (20, 30, "re", 0)], 30)
    assert told(found[0]) == ["ma:trie", "sa:all", "to:bigrams"]


def test_where_nothing_fits_it_marks_noise_and_starts_again():
    best = variants([(0, 10, "lu", 0), (25, 35, "ca", 0), (35, 45, "sa", 0)], 45)[0]
    assert told(best) == ["lu:trie", "noise", "ca:trie", "sa:trie"]
    assert best.steps[1][:2] == (10, 25)


def test_vowel_centres_decide_between_one_long_syllable_and_two():
    guesses = [(0, 20, "lu", 1), (0, 10, "ma", 1), (10, 20, "re", 0)]
    rules = RULES._replace(no_nucleus=2, more_nuclei=2)
    assert told(variants(guesses, 20, rules=rules, centres=[8])[0]) == ["lu:trie"]
    assert told(variants(guesses, 20, rules=rules, centres=[5, 15])[0]) == ["ma:trie", "re:trie"]


@given(st.integers(0, 999))
def test_the_kernel_finds_what_a_plain_search_of_all_words_and_lengths_does(seed):
    rng = np.random.default_rng(seed)
    spans = [(start, start + length) for start in range(12) for length in (1, 2, 3) if start + length <= 12]
    costs = {(*span, name): float(rng.uniform(0, 5)) for span in spans for name in NAMES}

    @cache
    def plain(frame, owed):
        if frame == 12:
            return RULES.other * bool(owed)
        if not owed:
            return RULES.word + min(plain(frame, tuple(word.split("-"))) for word in WORDS)
        return min(costs[start, stop, owed[0]] + plain(stop, owed[1:]) for start, stop in spans if start == frame)

    found = variants([(*key, cost) for key, cost in costs.items()], 12, rules=RULES._replace(accept=99, noise=99))
    assert found[0].cost == pytest.approx(plain(0, ()), rel=1e-4)
    assert [one.cost for one in found] == sorted(one.cost for one in found)
