"""Write the log and the export beside this file. It runs only in a checkout of f9c3554, whose modules it imports.

PYTHONPATH=src:. python THIS_FILE
"""

import os
import shutil
from pathlib import Path

from auricle.device.modes.logger.catalog import Catalog
from auricle.device.modes.logger.index import edit_catalog
from tests.cli import auricle
from tests.field import Field, scene, tone_classifier
from tests.recorders import audiomoth, recording

HERE, WORK = Path(__file__).parent, Path("/tmp/auricle-release")
SETTINGS = """
[logger]
format = "flac"
classifier = { model = "m.onnx", labels = "labels.txt", rate = 8000 }
"""
VERDICTS = [
    (1, 0, "confirmed"),
    (1, 1, "rejected"),
    (2, 0, "renamed", "Barn Owl"),
    (3, 0, "confirmed"),
    (4, 0, "renamed", "Tawny Owl"),
]

WORK.mkdir()
classifier = tone_classifier(WORK)
classifier.labels.write_text("Strix aluco_Tawny Owl\nCaprimulgus europaeus_Eurasian Nightjar")
(WORK / "a.toml").write_text(SETTINGS)
live = scene(12, (2, 1, 400), (3, 0.5, 2000), (9, 0.5, 1100))
Field(WORK / "state", classifier=classifier, format="flac").play(live).stop()
recording(WORK / "card/a.wav", scene(9, (2, 1, 400), (7, 1, 2000)), before=audiomoth("05:15:00 14/06/2025 (UTC+2)"))
os.truncate(recording(WORK / "card/20250615_031500.WAV", scene(9, (2, 1, 400), (7, 1, 400))), 80044)
state = ("--state-dir", WORK / "state")
auricle("logger", "import", WORK / "card", "--config", WORK / "a.toml", "--site", "Fen", *state, expect=1)
with edit_catalog(WORK / "state") as index:
    catalog = Catalog(index, None)
    for number, *verdict in VERDICTS:
        catalog.judge(catalog.clip(number), *verdict)
auricle("logger", "export", WORK / "export", *state, env={"TZ": "UTC"})
(WORK / "state/import.lock").unlink()
for name in ("card", "state", "export"):
    shutil.copytree(WORK / name, HERE / name)
shutil.rmtree(WORK)
