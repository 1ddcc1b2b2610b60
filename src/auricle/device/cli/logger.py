"""`auricle logger`."""

from pathlib import Path
from typing import Annotated

import typer

from auricle.device.cli import common
from auricle.device.config.setup import Setup
from auricle.device.modes.logger.index import FILE_NAME, read_index
from auricle.lexicon.errors import AuricleError, UsageError

app = typer.Typer(
    help="Export the field log, or draw its activity. Both work while the daemon runs.", no_args_is_help=True
)
PICTURES = (".png", ".svg", ".pdf")


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write. An earlier export is replaced.")],
    formats: Annotated[
        str, typer.Option("--format", metavar="F", help="csv, raven or audacity; join them with commas.")
    ] = "csv,raven,audacity",
    config: common.Config = None,
    state_dir: common.StateDir = None,
) -> None:
    """Write the log and the levels as CSV, a Raven selection table, and Audacity labels."""
    from auricle.device.modes.logger.export import FORMATS, Export

    chosen = dict.fromkeys(name.strip().lower() for name in formats.split(","))
    if unknown := [name for name in chosen if name not in FORMATS]:
        raise UsageError(f'--format: "{unknown[0]}" is none of {", ".join(FORMATS)}')
    if folder.suffix.lower() in (".csv", ".txt") or (folder.exists() and not folder.is_dir()):
        raise UsageError(f"{folder}: the export is several files, so name a folder")
    setup = _with_a_log(config, state_dir)
    settings = setup.settings.logger
    with read_index(setup.state_dir) as index:
        folder.mkdir(parents=True, exist_ok=True)
        job = Export(index, settings.clips_folder(setup.state_dir), folder, settings.zone())
        for name in chosen:
            print(*FORMATS[name](job), sep="\n")


@app.command()
def activity(
    picture: Annotated[Path, typer.Argument(metavar="OUT.png", help="A .png, .svg or .pdf file.")],
    label: Annotated[str | None, typer.Option(metavar="TAG", help="Count only the clips with this tag.")] = None,
    days: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Draw the last N days.")] = 92,
    config: common.Config = None,
    state_dir: common.StateDir = None,
) -> None:
    """Draw the clips and the level by hour and day."""
    from auricle.device.modes.logger.activity import draw, tally

    if picture.suffix.lower() not in PICTURES:
        raise UsageError(f"{picture}: the name must end in {', '.join(PICTURES)}")
    setup = _with_a_log(config, state_dir)
    settings = setup.settings
    with read_index(setup.state_dir) as index:
        counted = tally(index, settings.logger.zone(), last_days=days, label=label)
    if not counted.days:
        raise AuricleError(f"the log in {setup.state_dir} is still empty")
    draw(counted, settings.logger, picture, title=" · ".join(filter(None, (settings.name, settings.room, label))))
    print(f"{picture}: {counted.days[0]} to {counted.days[-1]}")


def _with_a_log(config: Path | None, state_dir: Path | None) -> Setup:
    setup = common.load_setup(config, state_dir)
    if not (setup.state_dir / FILE_NAME).exists():
        raise AuricleError(f"there is no log in {setup.state_dir}; `auricle run --mode logger` makes one")
    return setup
