"""Making things happen on a hub, with no recognizer."""

from auricle.device.audio.stream import Block
from auricle.dsp import RATE
from auricle.lexicon.events import Command, CryEnded, CryStarted
from tests.sounds import room


def cry(hub, label="cry"):
    hub.publish(CryStarted(hub.position_s, hub.position_s, label, 0.9))


def calm(hub):
    hub.publish(CryEnded(0.0, hub.position_s, "unsure", 0.0))


def say(hub, label):
    hub.publish(Command(hub.position_s, hub.position_s, label, 0.9))


def hear(hub, seconds):
    for _ in range(seconds):
        hub.hear(Block(samples := room(1), samples, RATE))


def shown(hub, kind):
    return [event for event in hub.shown if event["type"] == kind]


def commit(journal, event):
    """Add an event to the queue, and return it once it is stored."""
    record = journal.add(event)
    journal.wait_stored(record["id"])
    return record
