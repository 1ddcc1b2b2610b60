"""The broad classes against the phone times of the `dev` speech, and what the final-plosive rule keeps."""

import numpy as np

from auricle.dsp import RATE
from auricle.dsp.broad_classes import broad_classes
from auricle.dsp.word_ends import word_span
from training.broad_classes import CLASSES, confusion
from training.data.corpus import clips


def agreement():
    counts = sum(confusion(clip, broad_classes(clip.samples)) for clip in clips("speech", "dev")[::3])
    print("| Class of the phone | " + " | ".join(f"Marked {label}" for label in CLASSES) + " |\n" + "| --- " * 5 + "|")
    for label, row in zip(CLASSES, counts, strict=True):
        print(f"| {label} | " + " | ".join(f"{share:.0%}" for share in row / row.sum()) + " |")
    voiced = (counts[:2, :2].sum() + counts[2:, 2:].sum()) / counts.sum()
    print(f"\nAll four classes: {counts.trace() / counts.sum():.1%}. Voiced or voiceless: {voiced:.1%}.\n")


def release(samples):
    """Where a final burst peaks: the last rise by 10 dB after the loudest moment. None if the plosive is unreleased.

    It is read from the level over 10 ms alone, and so owes nothing to the rule that it tests.
    """
    steps = np.diff(samples)[: (len(samples) - 1) // 80 * 80].reshape(-1, 80)
    level = 10 * np.log10(steps.var(axis=1) + 1e-10)
    loudest = int(np.convolve(np.square(samples), np.ones(400), "same").argmax()) // 80
    heard = max(np.percentile(level, 10) + 10, level.max() - 35)
    rises = [
        at
        for at in range(loudest + 5, min(loudest + 70, len(level)))
        if level[at] > max(heard, level[at - 4 : at].min() + 10) and level[at] == level[at - 4 : at + 4].max()
    ]
    return rises[-1] * 80 + 40 if rises else None


def final_plosives():
    sets = {
        '"stop", "up", "left", "right"': [
            clip
            for clip in clips("commands", "dev", source="speech-commands")
            if clip.label in ("stop", "up", "left", "right")
        ],
        "Russian words in a plosive": [
            clip for clip in clips("russian", "dev") if clip.label.rstrip("ь")[-1] in "пткбдг"
        ],
    }
    print("| Words | With a release | Kept with the rule | Kept without |\n" + "| --- " * 4 + "|")
    for name, chosen in sets.items():
        pairs = [(word_span(clip.samples), at) for clip in chosen if (at := release(clip.samples))]
        with_rule = np.mean([bool(span) and span.stop >= at for span, at in pairs])
        without = np.mean([bool(span) and span.apparent_stop >= at for span, at in pairs])
        print(f"| {name} | {len(pairs)} of {len(chosen)} | {with_rule:.0%} | {without:.0%} |")

    others = [c for c in clips("commands", "dev", source="speech-commands") if c.label in ("no", "go", "down", "on")]
    spans = [span for clip in others if (span := word_span(clip.samples))]
    lengthened = np.mean([span.stop - span.apparent_stop > 0.1 * RATE for span in spans])
    print(f'\n"no", "go", "down" and "on" wrongly lengthened by over 0.1 s: {lengthened:.0%} of {len(spans)}')


if __name__ == "__main__":
    agreement()
    final_plosives()
