"""Finding who holds a microphone. PortAudio simply leaves a busy device out of its list."""

import re
from contextlib import suppress
from pathlib import Path

SOUND_SERVERS = {
    "pipewire": "pipewire.socket pipewire-pulse.socket pipewire wireplumber",
    "pulseaudio": "pulseaudio.socket pulseaudio",
}


def explain_holders(proc: Path = Path("/proc")) -> str:
    """A sentence for each program that is recording from a card, with the fix; empty if there is none."""
    sentences = []
    for status in sorted(proc.glob("asound/card[0-9]*/pcm*c/sub*/status")):
        with suppress(OSError):
            if owner := re.search(r"owner_pid\s*:\s*(\d+)", status.read_text()):
                card = (status.parents[2] / "id").read_text().strip()
                sentences.append(f". The card {card} is held by {_holder(proc, owner[1])}")
    return "".join(dict.fromkeys(sentences))


def _holder(proc: Path, pid: str) -> str:
    try:
        # The owner may be a thread with a name of its own, so ask for its process's command.
        program = Path((proc / pid / "cmdline").read_text(errors="replace").split("\0")[0]).name
    except OSError:
        program = "another user's program, such as the desktop's PipeWire or PulseAudio"
    for server, units in SOUND_SERVERS.items():
        if server in program.lower():
            return f"{program}, a sound server: as the desktop's user, run `systemctl --user mask --now {units}`"
    return f"{program} (process {pid}): stop it"
