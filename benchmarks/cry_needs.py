"""Measure how well each setting of the method tells a stranger's need, on Donate-a-Cry, split by baby."""

from dataclasses import replace
from itertools import product

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from auricle.dsp import Floats, Samples
from auricle.dsp.mel import cosine_basis, mel_filters, power_spectra
from auricle.lexicon.cry.bank import TAKE_BURSTS, Take
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.evaluation import Trial, balanced_mean, figures
from auricle.lexicon.cry.settings import MethodSettings
from training.data.corpus import clips

STRATEGIES = ("fulea", "minca", "rusu")


def cepstral_summary(samples: Samples) -> Floats:
    mels = power_spectra(samples, size=200, hop=80, fft_size=256) @ mel_filters(32, 256, 60, 3900)
    cepstra = np.log(mels + 1e-10) @ cosine_basis(32, 20)
    return np.concatenate((cepstra.mean(axis=0), cepstra.std(axis=0)))


def accuracy(trial: Trial, guesses: np.ndarray) -> str:
    found = figures(trial.truths, guesses, trial.babies)
    low, high = (100 * end for end in found.interval)
    return f"{100 * found.balanced_accuracy:.1f} % ({low:.0f} to {high:.0f}) | {found.p_value:.2f}"


def main() -> None:
    cries, default = clips("cries", None, label="cry", source="donate-a-cry"), MethodSettings()
    takes = [Take("", clip["need"], tuple(bursts_of(clip.samples, default, TAKE_BURSTS))) for clip in cries]
    trial = Trial(takes, [clip.speaker for clip in cries], ("invariants", "symbols", "voice"), None)
    print(f"{len(cries)} cries of {trial.babies.max() + 1} babies; chance is {1 / len(trial.labels):.0%}")
    print("| representation | classifier | balanced accuracy | p |", *(f"{s}: right, wrong |" for s in STRATEGIES))
    for (strings, voice), classifier in product((("invariants", 0), ("symbols", 0), ("both", 0), ("both", 1)), "AB"):
        method, cells = replace(default, representation=strings, voice=bool(voice), classifier=classifier), []
        for strategy in STRATEGIES:
            verdicts = trial.verdicts(replace(method, strategy=strategy))
            guesses = np.array([verdict.leader for verdict in verdicts])
            named, right = np.array([v.outcome == "conclusive" for v in verdicts]), guesses == trial.truths
            cells.append(", ".join(f"{100 * balanced_mean(trial.truths, named & r):.0f} %" for r in (right, ~right)))
        print(
            f"| {strings}{' and voice' * voice} | {classifier} | {accuracy(trial, guesses)} |", " | ".join(cells), "|"
        )
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000))
    summaries = [cepstral_summary(clip.samples) for clip in cries]
    guesses = cross_val_predict(model, summaries, trial.truths, groups=trial.babies, cv=GroupKFold(10))
    print(f"| MFCC | logistic regression | {accuracy(trial, guesses)} | | | |")


if __name__ == "__main__":
    main()
