"""Classify sound: with a user's own `.tflite` or `.onnx` model and its labels, or as talk with Auricle's."""
