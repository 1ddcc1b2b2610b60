"""A user's own sound classifier: a `.tflite` or `.onnx` model with its labels."""
