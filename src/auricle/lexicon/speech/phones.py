"""List the speech model's phones, and their features after Lahiri, Reetz and Roberts (EP 3084757)."""

import numpy as np

SILENCE = "SIL"
VOWELS = ("AA", "AE", "AH", "AO", "AW", "AY", "EH", "ER", "EY", "IH", "IY", "OW", "OY", "UH", "UW")
CONSONANTS = (
    *("B", "CH", "D", "DH", "F", "G", "HH", "JH", "K", "L", "M", "N"),
    *("NG", "P", "R", "S", "SH", "T", "TH", "V", "W", "Y", "Z", "ZH"),
)
PHONES = (SILENCE, *VOWELS, *CONSONANTS)
"""In the order of the model's output: silence, then ARPAbet without stress."""
PHONE_INDEX = {phone: index for index, phone in enumerate(PHONES)}

FEATURES = (
    *("CONS", "VOC", "SON", "OBS", "HIGH", "LOW", "COR", "DOR"),
    *("LAB", "RTR", "NAS", "STRID", "PLOS", "CONT", "VOI", "PAUSE"),
)
FEATURE_INDEX = {feature: index for index, feature in enumerate(FEATURES)}

# A diphthong has the features of its nucleus. Voicing is marked on obstruents alone.
_CLASSES = {
    "PAUSE": {"SIL": ""},
    "VOC SON": {
        "AA": "LOW DOR",
        "AE": "LOW COR",
        "AH": "RTR",
        "AO": "LOW DOR LAB",
        "AW": "LOW",
        "AY": "LOW",
        "EH": "COR RTR",
        "ER": "RTR",
        "EY": "COR",
        "IH": "HIGH COR RTR",
        "IY": "HIGH COR",
        "OW": "DOR LAB",
        "OY": "DOR LAB",
        "UH": "HIGH DOR LAB RTR",
        "UW": "HIGH DOR LAB",
    },
    "SON": {"W": "HIGH DOR LAB", "Y": "HIGH COR"},
    "CONS SON": {"L": "COR", "R": "COR RTR", "M": "NAS LAB", "N": "NAS COR", "NG": "NAS DOR"},
    "CONS OBS PLOS": {"P": "LAB", "B": "LAB VOI", "T": "COR", "D": "COR VOI", "K": "DOR", "G": "DOR VOI"},
    "CONS OBS PLOS STRID": {"CH": "COR HIGH", "JH": "COR HIGH VOI"},
    "CONS OBS CONT": {"F": "LAB", "V": "LAB VOI", "TH": "COR", "DH": "COR VOI", "HH": ""},
    "CONS OBS CONT STRID": {"S": "COR", "Z": "COR VOI", "SH": "COR HIGH", "ZH": "COR HIGH VOI"},
}

PHONE_FEATURES = {
    phone: frozenset(f"{shared} {own}".split()) for shared, phones in _CLASSES.items() for phone, own in phones.items()
}
FEATURE_TABLE = np.array([[name in PHONE_FEATURES[phone] for name in FEATURES] for phone in PHONES], np.float32)
"""(phones, features): 1 where the phone has the feature."""
