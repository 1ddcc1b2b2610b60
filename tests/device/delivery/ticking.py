"""The real command line, with a `cry` mode that starts or ends a cry in every tenth of a second of sound."""

from auricle.device.cli.main import main
from auricle.device.modes import table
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
    table.build_recognizer = lambda *_: Ticking()
    main()
