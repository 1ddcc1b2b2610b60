"""The recipes for BirdNET 3.0, with stand-ins that take and give what its models do. Users fetch the real ones."""

import os
import re
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import TensorProto, helper, numpy_helper

from auricle.common.errors import UsageError
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.device.daemon.checks import budget_mb
from auricle.device.modes.classifier import load_classifier
from auricle.lexicon.classifier.ranges import RangeModel, week_of
from tests.field import Field, scene
from tests.recorders import detections, guano, import_here, recording

ROOT = Path(__file__).parents[4]
EXAMPLE, MODEL_BYTES, RANGE_BYTES = ROOT / "deploy/examples/birdnet.toml", 72_000_000, 8_000_000
CLASSES = [("Strix aluco", "Tawny Owl"), ("Caprimulgus europaeus", "Eurasian Nightjar"), ("Siren", "Siren")]
CLASSES += [(f"Avis {'x' * (1 + number)}", f"Bird {number}") for number in range(200)]
CALL = scene(6, (1, 1, 900), rate=48000)


def save_model(path, shape, steps, **weights):
    nodes = [helper.make_node(kind, inputs.split(), [output]) for kind, inputs, output in steps]
    given, scores = helper.make_tensor_value_info("x", TensorProto.FLOAT, shape), "predictions"
    constants = [numpy_helper.from_array(np.array(value, np.float32), name) for name, value in weights.items()]
    graph = helper.make_graph(nodes, "m", [given], [helper.make_tensor_value_info(scores, 1, None)], constants)
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), path)


def save_labels(path, classes, size=0):
    other_names = "鸟" * (size // 3 // len(classes))
    rows = (f"{at},BN{at:05},{names[0]},{names[1]},Aves,{other_names}\n" for at, names in enumerate(classes))
    path.write_text("ix,birdnet_id,scientific_name,common_name,taxon_group,common_name_zh\n" + "".join(rows))


def recipe(folder, text):
    """Any loud sound is an owl, a nightjar and a siren. The owl is northern, and the nightjar comes in week 20."""
    (folder / "birdnet").mkdir()
    (config := folder / "auricle.toml").write_text(text.replace("/var/lib/auricle", str(folder)))
    settings = load_settings(config)
    classifier, ranges = settings.logger.classifier, settings.logger.range
    linear = [("MatMul", "y w", "product"), ("Add", "product b", "logits"), ("Sigmoid", "logits", "predictions")]
    gains = [[40] * 3 + [0] * (len(CLASSES) - 3)]
    save_model(classifier.model, ("batch", "samples"), [("ReduceMax", "x", "y"), *linear], w=gains, b=[-6])
    save_model(ranges.model, ("batch", 3), [("Identity", "x", "y"), *linear], w=[[0, 1], [0, 0], [20, 0]], b=[-390, 0])
    save_labels(classifier.labels, CLASSES, 8_000_000)
    save_labels(ranges.labels, CLASSES[1::-1])
    return settings


def manuals_recipe(folder):
    return recipe(folder, re.search(r"(?s)```toml\n(.*?)```", (ROOT / "docs/survey.md").read_text())[1]).logger


def heard(state):
    return {each.label.partition("_")[2] or each.label for each in detections(state)}


def test_the_example_fits_its_limit_and_the_cap_that_it_names(tmp_path):
    settings = recipe(tmp_path, re.sub(r"(?m)^#(?=\S)", "", EXAMPLE.read_text()))
    field = Field(tmp_path, **vars(replace(settings.logger, drop_speech=False, min_free_mb=0)))
    assert [sound.label for sound in field.play(CALL, rate=48000).stop().of_type("sound")] == ["Strix aluco_Tawny Owl"]
    assert heard(tmp_path) == {"Tawny Owl"}
    os.truncate(settings.logger.classifier.model, MODEL_BYTES)
    os.truncate(settings.logger.range.model, RANGE_BYTES)
    # Its weights have 16 bits, and a processor may hold them in 32.
    assert 1.5 * sum(budget_mb(Setup(tmp_path, settings)).values()) <= settings.memory_limit_mb
    assert f"MemoryMax={settings.memory_limit_mb}M" in EXAMPLE.read_text()


def test_the_range_model_is_asked_for_each_files_place_and_week(tmp_path):
    settings = vars(replace(manuals_recipe(tmp_path), min_free_mb=0))
    for day, place, expected in (
        ("0521", b"", {"Tawny Owl", "Siren"}),
        ("0522", b"", {"Tawny Owl", "Eurasian Nightjar", "Siren"}),
        ("0601", guano(Loc_Position="-33.9 18.4"), {"Eurasian Nightjar", "Siren"}),
    ):
        source = recording(tmp_path / f"2025{day}_030000.WAV", CALL, rate=48000, after=place)
        summary = import_here(tmp_path / day, source, **settings)
        assert (heard(tmp_path / day), summary.out_of_range) == (expected, 3 - len(expected))
        assert summary.placed_by_settings == (not place)
    nowhere = settings | {"latitude": None, "longitude": None}
    (trouble,) = import_here(tmp_path, tmp_path / "20250521_030000.WAV", **nowhere).troubles
    assert "does not say where" in trouble
    with pytest.raises(UsageError, match="needs the place"):
        Field(tmp_path, **nowhere)
    with pytest.raises(UsageError, match="scores 2 species, but its labels file has 203"):
        Field(tmp_path, **settings | {"range": replace(settings["range"], labels=None)})


def test_a_range_model_does_not_rule_out_what_is_no_species(tmp_path):
    labels = ["Dog_Dog", "Strix aluco_Tawny Owl"]
    ranges = RangeModel(manuals_recipe(tmp_path).range.model, labels, labels, 0.03)
    assert ranges.plausible(-30, 0, 1).tolist() == [True, False]


def test_probabilities_get_no_second_sigmoid(tmp_path):
    model = load_classifier(replace(manuals_recipe(tmp_path).classifier, activation="sigmoid"), "key")
    assert model.scores(np.zeros(96000, np.float32)).max() < 0.01


def test_a_month_has_four_weeks():
    assert [week_of(date(2025, *day)) for day in ((1, 7), (1, 8), (1, 31), (2, 1), (12, 31))] == [1, 2, 4, 5, 48]
