"""Read the microphone `nursery` through PyAudio, 0.1 s at a time, and do nothing with the sound."""

import pyaudio

audio = pyaudio.PyAudio()
devices = map(audio.get_device_info_by_index, range(audio.get_device_count()))
index = next(device["index"] for device in devices if "nursery" in device["name"])
stream = audio.open(48000, 2, pyaudio.paInt32, input=True, input_device_index=index, frames_per_buffer=4800)
while True:
    stream.read(4800, exception_on_overflow=False)
