from dataclasses import replace

import flatbuffers
import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from auricle.common.errors import UsageError
from auricle.device.modes.classifier import load_classifier
from auricle.lexicon.classifier.labels import parse_labels
from auricle.lexicon.classifier.model import WindowScorer
from tests.field import scene, tone_classifier
from tests.sounds import tone


def quantised_tflite(path, size):
    """An int8 model whose two scores are the mean of the waveform and its negative."""
    shapes = {"sound": ([1, size], 1 / 100, 10), "weights": ([2, size], 1 / size, 0), "scores": ([1, 2], 1 / 255, -128)}
    graph = schema.SubGraphT(tensors=[], inputs=[0], outputs=[2])
    for name, (shape, scale, zero) in shapes.items():
        quantisation = schema.QuantizationParametersT(scale=[scale], zeroPoint=[zero])
        graph.tensors.append(schema.TensorT(shape, schema.TensorType.INT8, int(name == "weights"), name, quantisation))
    graph.operators = [schema.OperatorT(0, [0, 1, -1], [2])]
    dense = schema.BuiltinOperator.FULLY_CONNECTED
    buffers = [schema.BufferT(), schema.BufferT(np.repeat(np.array([1, -1], np.int8), size).view(np.uint8))]
    model = schema.ModelT(3, [schema.OperatorCodeT(dense, None, 4, dense)], [graph], buffers=buffers)
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    path.write_bytes(builder.Output())
    return path


@pytest.mark.parametrize(
    "form",
    [
        {"shape": (4000,)},
        {"shape": ("batch", 4000, 1)},
        {"shape": ("batch", "length"), "window_s": 0.5},
        {"dtype": np.int16},
        {"logits": True},
    ],
)
def test_the_shape_number_format_and_output_are_read_from_the_model(tmp_path, form):
    model = load_classifier(tone_classifier(tmp_path, **form), "key")
    assert model.scores(tone(0.5, 2000)) == pytest.approx([0.018, 1], abs=0.01)


def test_a_quantised_tflite_model_is_scaled_on_the_way_in_and_out(tmp_path):
    settings = replace(tone_classifier(tmp_path), model=quantised_tflite(tmp_path / "int8.tflite", 1000))
    model = load_classifier(settings, "key")
    assert model.scores(np.full(1000, 0.4, np.float32)) == pytest.approx([0.4, 0], abs=0.01)
    assert model.scores(np.full(1000, -0.7, np.float32)) == pytest.approx([0, 0.7], abs=0.01)


@pytest.mark.parametrize(
    ("form", "complaint"),
    [
        ({"shape": (1, 100, 40)}, r"\[1, 100, 40\], and not one channel of waveform"),
        ({"rate": None}, r"set key\.rate"),
        ({"rate": 96000}, "not a waveform of 0.1 to 30 s"),
        ({"shape": (1, "length"), "window_s": 2}, "it fails on 16000 samples"),
    ],
)
def test_a_model_that_does_not_fit_says_why(tmp_path, form, complaint):
    with pytest.raises(UsageError, match=complaint):
        load_classifier(tone_classifier(tmp_path, **form), "key")


@pytest.mark.parametrize(
    ("name", "content", "complaint"),
    [
        ("labels.txt", b"a\nb\nc", "2 classes, but its labels file has 3"),
        ("labels.txt", b"\n", "no labels"),
        ("m.onnx", b"<html>", "not a .tflite or .onnx model"),
        ("m.onnx", b"\0\0\0\0TFL3 cut short", "LiteRT cannot load it"),
    ],
)
def test_a_wrong_file_says_why(tmp_path, name, content, complaint):
    settings = tone_classifier(tmp_path)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(UsageError, match=complaint):
        load_classifier(settings, "key")


@pytest.mark.parametrize(
    "text",
    [
        "Dog\nBaby cry, infant cry\n\n",
        "0 Dog\n1 Baby cry, infant cry",
        'index,mid,display_name\n0,/m/a,Dog\n1,/m/b,"Baby cry, infant cry"\n,,',
        "My classes;\nIndex;Display Name\n1;Baby cry, infant cry\n0; Dog ",
        'label\nDog\n"Baby cry, infant cry"',
    ],
)
def test_labels_are_read_from_the_usual_kinds_of_file(text):
    assert parse_labels(text) == ["Dog", "Baby cry, infant cry"]


def test_windows_cover_the_stream_at_any_rate_however_it_is_cut(tmp_path):
    model, samples = load_classifier(tone_classifier(tmp_path), "key"), scene(2.1, (1.8, 0.3, 400), rate=22050)
    runs = []
    for pieces in (1, 37):
        scorer = WindowScorer(model, 22050)
        runs.append(
            [window for part in np.array_split(samples, pieces) for window in scorer.feed(part)] + scorer.flush()
        )
    assert np.allclose([window.scores for window in runs[0]], [window.scores for window in runs[1]], atol=1e-4)
    assert [(window.start_s, window.end_s) for window in runs[0] if window.scores[0] > 0.5] == [(1.5, 2), (1.75, 2.1)]
