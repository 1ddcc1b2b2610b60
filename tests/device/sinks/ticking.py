"""The real command line, with a `cry` mode that starts or ends a cry in every tenth of a second of sound."""

from auricle.device import modes
from auricle.device.cli.main import main
from auricle.dsp import RATE
from auricle.lexicon.events import CryEnded, CryStarted
from auricle.lexicon.recognizer import Recognizer


class Ticking(Recognizer):
    heard = 0

    def feed(self, samples):
        first, self.heard = self.heard * 10 // RATE, self.heard + len(samples)
        ticks = range(first, self.heard * 10 // RATE)
        return [(CryEnded if tick % 2 else CryStarted)(tick / 10, tick / 10, "cry", 1.0) for tick in ticks]

    def flush(self):
        return []


if __name__ == "__main__":
    modes.build = lambda *_: Ticking()
    main()
