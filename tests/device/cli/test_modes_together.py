import numpy as np

from auricle.dsp import RATE
from tests.cli import auricle
from tests.needs import needs_data
from tests.sounds import room, saved
from training.data.corpus import clips

TYPED_ONLY = ("zero", "one", "four", "five")


@needs_data
def test_typed_and_recorded_commands_run_together_and_an_utterance_gives_one(tmp_path, write_config):
    speaker = clips("commands", "dev", source="fsdd")[0].speaker
    said = {word: clips("commands", "dev", speaker=speaker, label=word) for word in ("seven", "nine", *TYPED_ONLY)}
    for word in ("seven", "nine"):
        takes = [saved(tmp_path / f"{at}.wav", clip.samples) for at, clip in enumerate(said[word][:3])]
        auricle("enroll", "--mode", "command", word, *takes)
    spoken = np.concatenate([np.pad(takes[3].samples, 2 * RATE) for takes in said.values()])
    stream = saved(tmp_path / "said.wav", spoken + room(len(spoken) / RATE, level=0.0003))
    config = write_config("".join(f'[[commands]]\nsay = "{word}"\n' for word in ("seven", *TYPED_ONLY)))

    def heard(modes):
        return [
            event["label"] for event in auricle("analyze", "--json", "--config", config, "--mode", modes, stream).events
        ]

    recorded, (shared, *typed_only) = heard("command"), heard("phonological")
    assert (recorded, shared) == (["seven", "nine"], "seven")
    assert typed_only
    assert heard("command,phonological") == recorded + typed_only
