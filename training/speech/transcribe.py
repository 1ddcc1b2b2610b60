"""Transcribe the `voices` that came with no text, with Whisper, for the next run of training to align and use.

The text is model-labelled. Each batch is added to a file in the cache, so this can be stopped and run again.
"""

import argparse
import json

import numpy as np
import soxr
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor

from auricle.dsp import RATE
from training.data.corpus import Clip
from training.data.splits import to_transcribe
from training.speech.corpora import TRANSCRIPTS, transcripts

_WIDE_RATE, _BATCH, _MOST_TOKENS = 16_000, 12, 110
_WINDOW_S, _GAP_S = 30, 0.2


def _windows(recordings: list[Clip]) -> list[list[Clip]]:
    """Pack the recordings into Whisper's windows, each of which costs the same however much of it is filled."""
    windows: list[list[Clip]] = [[]]
    for clip in recordings:
        if sum(one.seconds + _GAP_S for one in windows[-1]) + clip.seconds > _WINDOW_S:
            windows.append([])
        windows[-1].append(clip)
    return [window for window in windows if window]


def _sound(window: list[Clip]) -> np.ndarray:
    levelled = (np.pad(0.08 * clip.samples / (clip.samples.std() + 1e-6), (0, int(_GAP_S * RATE))) for clip in window)
    return soxr.resample(np.concatenate(list(levelled)), RATE, _WIDE_RATE)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.speech.transcribe", description=__doc__)
    parser.add_argument("--model", default="openai/whisper-base", help="its name on Hugging Face, or a folder")
    name = parser.parse_args().model
    torch.set_num_threads(1)
    processor = WhisperProcessor.from_pretrained(name)
    model = WhisperForConditionalGeneration.from_pretrained(name).eval()
    torch.ao.quantization.quantize_dynamic(model, {torch.nn.Linear}, inplace=True)
    done = {origin for origins, _ in transcripts() for origin in origins}
    left = _windows([clip for clip in to_transcribe() if clip["origin"] not in done])
    TRANSCRIPTS.parent.mkdir(exist_ok=True)
    for start in range(0, len(left), _BATCH):
        batch = left[start : start + _BATCH]
        features = processor(list(map(_sound, batch)), sampling_rate=_WIDE_RATE, return_tensors="pt").input_features
        tokens = model.generate(features, language="en", task="transcribe", max_new_tokens=_MOST_TOKENS)
        texts = processor.batch_decode(tokens, skip_special_tokens=True)
        origins = ([clip["origin"] for clip in window] for window in batch)
        with TRANSCRIPTS.open("a", encoding="utf-8") as file:
            file.write("".join(json.dumps(pair) + "\n" for pair in zip(origins, texts, strict=True)))
        print(f"{len(left) - start - len(batch)} windows left", flush=True)


if __name__ == "__main__":
    main()
