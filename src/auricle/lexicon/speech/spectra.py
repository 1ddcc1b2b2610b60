"""Define the speech model's input and its clock. Training and the device share these."""

from auricle.dsp import RATE

WINDOW = 200
HOP = 80
FFT_SIZE = 256
BANDS = 40
LOW_HZ = 70
HIGH_HZ = 3900
# About the rounding noise of 16-bit sound, so that digital silence looks like a very quiet room.
POWER_FLOOR = 1e-10

# The model takes a step every four spectra, and each step gives two frames.
FRAME = 2 * HOP
STEP = 2 * FRAME
FRAME_S = FRAME / RATE
LOOK_AHEAD_STEPS = 4

# Each phone has a beginning, a middle and an end.
PARTS = 3
EMBEDDING = 64
