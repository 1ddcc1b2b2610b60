"""Turn acoustic parameters into phonological features by threshold rules (EP 3084757).

The source's thresholds are for wide-band sound and give its levels no reference, so `fitted.json` holds refitted ones.
Slopes are in dB/Hz, frequencies in Hz, and refitted levels in dB against the utterance's loudest point. The source has
these, and none for a pause or a plosive:

    SON    slope under -0.015; otherwise OBS
    CONS   slope over 0
    STRID  slope over 0.1
    VOC    F1 from 200 to 1000, its width under 500
    HIGH   SON and F1 under 450; or OBS, and the low slope less the high one over 2
    LOW    SON and F1 over 600
    COR    SON and F2 from 2000 to 2750
    DOR    SON and F2 under 1000
    LAB    F2 from 700 to 1200
    RTR    SON and F3 under 4000, with F1 over 400 or F2 from 1300 to 1500
    NAS    F1 from 100 to 400, its width under 300, its level over 70, and F2's level under 90
"""

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.acoustics import HOP, acoustic_parameters
from auricle.dsp.zones import Flags
from auricle.lexicon.speech.phones import FEATURES

Limits = Mapping[str, float]
"""The thresholds of the rules, by name. They are fitted for 8 kHz: see `training/zones/rules.py`."""


def steady_parameters(samples: Samples, *, points: int = 7) -> dict[str, Floats]:
    """Measure the acoustic parameters, each as the median of `points`. Unsmoothed, few zones are stable."""
    heard = acoustic_parameters(samples)
    tracks = np.pad(np.stack(list(heard.values())), ((0, 0), (points // 2, points // 2)), mode="edge")
    # Sorting puts a missing formant last, so one that is missing for a moment is bridged.
    medians = np.sort(sliding_window_view(tracks, points, axis=1), axis=2)[..., points // 2]
    return dict(zip(heard, np.ascontiguousarray(medians), strict=True))


def apply_rules(heard: Mapping[str, Floats], limits: Limits) -> Flags:
    """Detect (points, features), in the order of `FEATURES`.

    The source's two texts disagree on the signs of the slope rules; here sonorants have the falling spectrum. It
    stores VOI and CONT and has no rule for them: they are an obstruent with a pitch, and one that is no plosive.
    """

    def within(parameter: str, name: str) -> Flags:
        low, high = limits.get(f"{name}_above", -np.inf), limits.get(f"{name}_below", np.inf)
        return np.asarray((heard[parameter] > low) & (heard[parameter] < high))

    pause = within("level_db", "pause_db")
    sonorant = ~pause & within("slope", "sonorant_slope")
    obstruent = ~pause & ~sonorant
    plosive = obstruent & _soon_after(pause, round(limits["plosive_ms_below"] * RATE / 1000 / HOP))
    peaked = heard["low_slope"] - heard["high_slope"] > limits["high_bend_above"]
    nasal = within("f1_hz", "nasal_f1_hz") & within("f1_width_hz", "nasal_f1_width_hz")
    active = {
        "CONS": within("slope", "consonant_slope"),
        "VOC": within("f1_hz", "vowel_f1_hz") & within("f1_width_hz", "vowel_f1_width_hz"),
        "SON": sonorant,
        "OBS": obstruent,
        "HIGH": sonorant & within("f1_hz", "high_f1_hz") | obstruent & peaked,
        "LOW": sonorant & within("f1_hz", "low_f1_hz"),
        "COR": sonorant & within("f2_hz", "coronal_f2_hz"),
        "DOR": sonorant & within("f2_hz", "dorsal_f2_hz"),
        "LAB": within("f2_hz", "labial_f2_hz"),
        "RTR": sonorant & within("f3_hz", "rtr_f3_hz") & (within("f1_hz", "rtr_f1_hz") | within("f2_hz", "rtr_f2_hz")),
        "NAS": nasal & within("f1_db", "nasal_f1_db") & within("f2_db", "nasal_f2_db"),
        "STRID": within("slope", "strident_slope"),
        "PLOS": plosive,
        "CONT": obstruent & ~plosive,
        "VOI": obstruent & (heard["f0_hz"] > 0),
    }
    return np.stack([pause if name == "PAUSE" else active[name] & ~pause for name in FEATURES], axis=1)


def _soon_after(flags: Flags, points: int) -> Flags:
    places = np.arange(len(flags))
    return np.asarray(places - np.maximum.accumulate(np.where(flags, places, -points - 1)) <= points)
