"""The page of a device that is a voice satellite, whose speech mode nobody chose."""

import pytest

SATELLITE = 'speech.wake = "hello computer"\nhome_assistant.satellite = "127.0.0.1:0"'


@pytest.mark.parametrize(
    "change",
    [
        {"commands": [{"say": "light the lamp"}], "modes": ["cry", "phonological"]},
        {"modes": ["cry", "command", "phonological"]},
    ],
    ids=["a first phrase", "another mode"],
)
def test_the_modes_that_are_shown_can_be_built_on(start_daemon, change):
    visit = start_daemon(SATELLITE)
    assert visit("/api/settings").json["modes"] == ["cry", "phonological"]
    saved = visit("/api/settings", change)
    assert (saved.status, saved.json["modes"]) == (200, change["modes"])
    assert visit("/api/settings", {"speech": {"wake": ""}}).status == 400
