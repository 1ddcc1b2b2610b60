"""Vowel centres, formants and regions against the measurements of Hillenbrand et al. (1995), beside Praat."""

from importlib.util import find_spec

import numpy as np

from auricle.dsp import RATE
from auricle.dsp.formants import HOP, band_formants
from auricle.dsp.vowel_centres import Vowel, centred_levels, find_vowels
from auricle.dsp.vowel_regions import name_vowel
from training.data.corpus import clips
from training.vowel_regions import ARPABET, inside, regions_of

GROUPS = {"men": "m", "women": "w", "children": "bg", "all": "mwbg"}


def middle_s(clip):
    return (int(clip["vowel_start_ms"]) + int(clip["vowel_end_ms"])) / 2000


def praat(clip):
    """Burg's method at the authors' own mid-vowel time. Under 4 kHz a man has four formants, and others fewer."""
    import parselmouth

    sound = parselmouth.Sound(clip.samples.astype(float), RATE)
    count = 4 if clip.speaker[0] == "m" else 3.5
    track = sound.to_formant_burg(max_number_of_formants=count, maximum_formant=RATE / 2)
    return [Vowel(middle_s(clip), *(track.get_value_at_time(number, middle_s(clip)) for number in (1, 2)), 0)]


def bands_at_middle(clip, *, adult):
    tracks = band_formants(centred_levels(clip.samples), adult=adult)
    return [Vowel(middle_s(clip), *tracks[int(middle_s(clip) * RATE / HOP)], 0)]


def median_error(found, formant):
    """Of the centre nearest the middle. A vowel with no centre counts as wholly wrong."""
    errors = []
    for clip, vowels in found:
        if truth := int(clip[f"{formant}_mid"]):
            nearest = min(inside(clip, vowels), key=lambda vowel: abs(vowel.time - middle_s(clip)), default=None)
            errors.append(abs(getattr(nearest, formant) / truth - 1) if nearest else 1)
    return np.median(np.nan_to_num(errors, nan=1))


def named_right(found):
    """Each speaker's vowels, by regions trained on the other speakers."""
    right = 0
    for speaker in {clip.speaker for clip, _ in found}:
        regions = regions_of(pair for pair in found if pair[0].speaker != speaker)
        for clip, vowels in found:
            if clip.speaker == speaker:
                right += [name_vowel(regions, vowel) for vowel in inside(clip, vowels)] == [ARPABET[clip.label]]
    return right / len(found)


def main():
    finders = {
        "default": lambda clip: find_vowels(clip.samples),
        "--classic": lambda clip: find_vowels(clip.samples, method="bands"),
    }
    told_the_time = {
        "bands, with the second correction": lambda clip: bands_at_middle(clip, adult=True),
        "bands, without it": lambda clip: bands_at_middle(clip, adult=False),
        **({"Praat": praat} if find_spec("parselmouth") else {}),
    }
    print("| Method | Voices | Exactly one centre | F1 error | F2 error |\n| --- | --- | --- | --- | --- |")
    results = {}
    for name, method in (finders | told_the_time).items():
        results[name] = [(clip, method(clip)) for clip in clips("vowels", "dev")]
        for group, initials in GROUPS.items():
            found = [pair for pair in results[name] if pair[0].speaker[0] in initials]
            single = f"{np.mean([len(inside(*pair)) == 1 for pair in found]):.1%}" if name in finders else ""
            print(
                f"| {name} | {group} | {single} | {median_error(found, 'f1'):.1%} | {median_error(found, 'f2'):.1%} |"
            )
    print(f"\nOnly one centre in the whole word: {np.mean([len(vowels) == 1 for _, vowels in results['default']]):.1%}")
    print(f"Named right, of twelve vowels: {named_right(results['default']):.1%}")


if __name__ == "__main__":
    main()
