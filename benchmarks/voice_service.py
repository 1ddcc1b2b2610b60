"""Real voices through the `wyoming` library's own client at 16 kHz, beside `analyze` on the same recordings."""

import tempfile
from pathlib import Path

from wyoming.asr import Transcribe
from wyoming.wake import Detect

from benchmarks.performance.processes import memory_mb
from tests.cli import auricle
from tests.satellite import ask, stream_of, voice_service
from tests.sounds import saved
from training.data.corpus import Clip, clips

WORDS = ("yes", "no", "up", "down", "left", "right", "on", "off", "stop", "go")
WAKE = "computer"


def compare(folder: Path, name: str, said: list[Clip], *, waking: bool) -> None:
    """Print the share of clips with the right outcome: their label if it is listened for, and else nothing."""
    wanted = [clip.label if clip.label in ((WAKE,) if waking else WORDS) else "" for clip in said]
    commands = "".join(f'[[commands]]\nsay = "{word}"\n' for word in WORDS)
    (folder / "voice.toml").write_text(f'speech.wake = "{WAKE if waking else ""}"\n{commands}')
    options = ["--config", folder / "voice.toml", "--state-dir", folder, "--mode", "phonological"]
    files = [str(saved(folder / f"{number}.wav", clip.samples)) for number, clip in enumerate(said)]
    events = auricle("analyze", "--json", *options, *files).of_type("wake" if waking else "command")
    analyzed = [" ".join(event["label"] for event in events if event["file"] == file) for file in files]
    with voice_service(*options) as service:
        answers = [ask(service.uri, Detect() if waking else Transcribe(), *stream_of(clip.samples)) for clip in said]
        peak_mb = memory_mb(service.process.pid)
    served = [" ".join(one.data.get("name" if waking else "text", "") for one in each) for each in answers]
    shares = [sum(map(str.__eq__, heard, wanted)) / len(said) for heard in (served, analyzed)]
    print(
        f"{name}, {len(said)} clips: wyoming {shares[0]:.1%}, analyze {shares[1]:.1%} ({peak_mb:.0f} MiB)", flush=True
    )


def main() -> None:
    words, phrases = (clips("commands", "dev", source=source) for source in ("speech-commands", "picovoice"))
    tasks = {
        "Ten words, written down rightly": ([clip for clip in words if clip.label in WORDS], False),
        "Other words, left empty": ([clip for clip in words if clip.label not in WORDS], False),
        "The wake phrase, detected": ([clip for clip in phrases if clip.label == WAKE], True),
        "Another phrase, not detected": ([clip for clip in phrases if clip.label != WAKE], True),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (said, waking) in tasks.items():
            compare(Path(folder), name, said[:: max(1, len(said) // 300)], waking=waking)


if __name__ == "__main__":
    main()
