"""The example for BirdNET, with a stand-in of its size. Users fetch the real model themselves."""

import os
import re
from pathlib import Path

from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import budget_mb
from tests.cli import auricle
from tests.field import scene, tone_classifier
from tests.sounds import saved

EXAMPLE = Path(__file__).parents[4] / "deploy/examples/birdnet.toml"
MODEL_BYTES = 51_726_412


def every_example_switched_on(folder):
    (folder / "birdnet/labels").mkdir(parents=True)
    (folder / "birdnet/labels/en_us.txt").write_text("Strix aluco_Tawny Owl\nCaprimulgus europaeus_Eurasian Nightjar\n")
    text = re.sub(r"(?m)^#(?=\S)", "", EXAMPLE.read_text()).replace("/var/lib/auricle", str(folder))
    (config := folder / "auricle.toml").write_text(text)
    return config, folder / "birdnet/audio-model.tflite"


def test_it_fits_its_limit_and_the_cap_that_it_names(tmp_path):
    config, model = every_example_switched_on(tmp_path)
    model.write_bytes(b"\0\0\0\0TFL3")
    os.truncate(model, MODEL_BYTES)
    settings = load_settings(config)
    assert 200 < sum(budget_mb(Setup(tmp_path, settings)).values()) <= settings.memory_limit_mb
    assert f"MemoryMax={settings.memory_limit_mb}M" in EXAMPLE.read_text()


def test_its_list_keeps_species_by_either_name(tmp_path):
    config, model = every_example_switched_on(tmp_path)
    tone_classifier(tmp_path, logits=True).model.rename(model)
    config.write_text(config.read_text().replace("[logger.classifier]", "[logger.classifier]\nrate = 8000"))
    recording = saved(tmp_path / "a.wav", scene(30, (5, 1, 400), (14, 1, 2000), (23, 1, 1100)))
    heard = auricle("analyze", "--json", "--config", config, recording).events
    assert [sound["label"].partition("_")[2] for sound in heard] == ["Tawny Owl", "Eurasian Nightjar"]
