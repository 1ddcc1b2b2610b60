"""Transcribe the `voices` that came with no text, with Whisper, for the next run of training to align and use.

The text is model-labelled. Each batch is added to a file in the cache, so this can be stopped and run again.
"""

import argparse
import json
import time

import soxr
import torch
from transformers import WhisperForConditionalGeneration, WhisperProcessor

from auricle.dsp import RATE
from training.speech.corpora import TRANSCRIPTS, to_transcribe, transcripts

_WIDE_RATE, _BATCH, _MOST_TOKENS = 16_000, 8, 48


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m training.speech.transcribe", description=__doc__)
    parser.add_argument("--model", default="openai/whisper-base", help="its name on Hugging Face, or a folder")
    parser.add_argument("--minutes", type=float, default=float("inf"), help="stop after the batch that passes this")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    processor = WhisperProcessor.from_pretrained(arguments.model)
    model = WhisperForConditionalGeneration.from_pretrained(arguments.model).eval()
    done, deadline = transcripts(), time.monotonic() + 60 * arguments.minutes
    left = [clip for clip in to_transcribe() if clip["origin"] not in done]
    TRANSCRIPTS.parent.mkdir(exist_ok=True)
    for start in range(0, len(left), _BATCH):
        batch = left[start : start + _BATCH]
        sounds = [soxr.resample(clip.samples, RATE, _WIDE_RATE) for clip in batch]
        features = processor(sounds, sampling_rate=_WIDE_RATE, return_tensors="pt").input_features
        tokens = model.generate(features, language="en", task="transcribe", max_new_tokens=_MOST_TOKENS)
        texts = processor.batch_decode(tokens, skip_special_tokens=True)
        lines = (json.dumps([clip["origin"], text.strip()]) + "\n" for clip, text in zip(batch, texts, strict=True))
        with TRANSCRIPTS.open("a", encoding="utf-8") as file:
            file.write("".join(lines))
        print(f"{len(left) - start - len(batch)} recordings left", flush=True)
        if time.monotonic() > deadline:
            return


if __name__ == "__main__":
    main()
