"""`auricle logger`: import recordings, and review, export and draw the field log."""

import logging
import os
import signal
import stat
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, tzinfo
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from auricle.common.errors import AuricleError, UsageError
from auricle.device.cli import common
from auricle.device.cli.output import printable
from auricle.device.config.setup import Setup
from auricle.device.config.web import WebSettings
from auricle.device.modes.logger.clip_files import Origin
from auricle.device.modes.logger.index import FILE_NAME, read_catalog
from auricle.device.survey.catalog import Catalog, clips_folder_of, parse_zone, zone_of
from auricle.device.survey.columns import prepare_catalog
from auricle.device.survey.export import FORMATS, USUAL_FORMATS, write_export
from auricle.device.survey.filters import DetectionFilter
from auricle.device.survey.sources import YEARS, ImportOptions
from auricle.device.survey.tables import LogExport, counted

if TYPE_CHECKING:
    from auricle.device.survey.importer import ImportSummary

log = logging.getLogger(__name__)
app = typer.Typer(
    help="Import recordings, and review, export or draw the field log. All work while the daemon runs.",
    no_args_is_help=True,
)
PICTURES = (".png", ".svg", ".pdf")
_PROGRESS_EVERY_S = 10.0
_SITES_SHOWN = 12
FirstDay = Annotated[str, typer.Option("--from", metavar="DAY", help="Only from this day on, as 2026-05-01.")]
LastDay = Annotated[str, typer.Option("--to", metavar="DAY", help="Only up to this day, included.")]
OnlySite = Annotated[str, typer.Option("--site", metavar="NAME", help="Only this site.")]


@app.command("import")
def import_(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Recordings, or folders of them.")],
    jobs: Annotated[int, typer.Option("--jobs", min=1, max=256, metavar="N", help="Files to work on at once.")] = 1,
    scheduler: Annotated[str, typer.Option(metavar="ADDRESS", help="Use this Dask cluster's workers.")] = "",
    timezone: Annotated[
        str, typer.Option(metavar="ZONE", help="Of local times, as Europe/Oslo or UTC+2. Else logger.timezone.")
    ] = "",
    audiomoth_timezone: Annotated[
        str,
        typer.Option(metavar="ZONE", help="Of names like 20250614_031500.WAV, in files with no metadata. Else UTC."),
    ] = "",
    start: Annotated[str, typer.Option(metavar="TIME", help="When one file began, as 2025-06-14T03:15+02:00.")] = "",
    file_times: Annotated[
        bool, typer.Option("--file-times", help="Where a file gives no time, take it to end when it was last changed.")
    ] = False,
    recorder: Annotated[str, typer.Option(metavar="NAME", help="The recorder, where no metadata name it.")] = "",
    site: Annotated[str, typer.Option(metavar="NAME", help="The site, where no metadata name it.")] = "",
    site_folders: Annotated[
        bool, typer.Option("--site-folders", help="Name each site after its folder, whatever else names it.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Analyse known files anew with the present settings. Verdicts stay.")
    ] = False,
    no_copy: Annotated[bool, typer.Option("--no-copy", help="Leave the clips in the original files.")] = False,
    config: common.Config = None,
    state_dir: common.StateDir = None,
    as_json: common.Json = False,
) -> None:
    """Put other recorders' files through the logger, under their own times. Run it again to go on."""
    from auricle.device.survey import import_pools
    from auricle.device.survey.importer import Importer, find_recordings

    setup = common.load_setup(config, state_dir)
    settings = setup.settings.logger
    origin = Origin(recorder, site or setup.settings.room, settings.latitude, settings.longitude)
    local_zone = _parse_zone(timezone, "--timezone") if timezone else settings.zone()
    audiomoth_zone = _parse_zone(audiomoth_timezone or "UTC", "--audiomoth-timezone")
    said = {
        "time": timezone or audiomoth_timezone or start or file_times,
        "site": site or site_folders,
        "recorder": recorder,
    }
    options = ImportOptions(
        *(local_zone, audiomoth_zone, _parse_start(start), file_times, origin),
        roots=tuple(path.absolute() for path in paths if path.is_dir()),
        site_folders=site_folders,
        again=again,
        copy=not no_copy,
        restated=frozenset(name for name, value in said.items() if value),
    )
    if site and site_folders:
        raise UsageError("give --site or --site-folders")
    if scheduler and jobs > 1:
        raise UsageError("give --jobs or --scheduler: a cluster has its own number of workers")
    recordings = partial(find_recordings, paths, settings.clips_folder(setup.state_dir))
    total = sum(1 for _ in recordings(lambda message: log.info("Passed over %s", printable(message))))
    if not total:
        raise AuricleError(f"there are no recordings in {', '.join(map(str, paths))}")
    if start and total > 1:
        raise UsageError(f"--start is the time of one file, and there are {total}")
    if settings.classifier.model and settings.trigger == "sound":
        log.info('Only what sets off the sound trigger is classified. For a survey, set logger.trigger = "classifier".')
    if settings.rate != "native" and not no_copy:
        log.info('Clips hold nothing above %g kHz. For most birds, set logger.rate = "native".', settings.rate / 2000)
    run_jobs: import_pools.JobRunner = import_pools.run_here
    if scheduler:
        run_jobs = partial(import_pools.run_on_cluster, scheduler)
    elif min(jobs, total) > 1:
        run_jobs = partial(import_pools.run_in_processes, min(jobs, total))
    if setup.state_dir.exists() and setup.state_dir.stat().st_mode & stat.S_IWGRP:
        os.umask(os.umask(0) & ~stat.S_IRWXG)  # The daemon, another user of that group, writes in the same folders.
    began = time.monotonic()
    importer = Importer(setup, options, lambda trouble: report(trouble))
    try:
        with _progress(total) as report:
            importer.run(recordings(lambda _: None), run_jobs)
    finally:
        _print_summary(importer.summary, total, time.monotonic() - began, as_json=as_json)
    raise typer.Exit(1 if importer.summary.failed or importer.summary.cut_short else 0)


@app.command()
def review(web: common.Web = None, config: common.Config = None, state_dir: common.StateDir = None) -> None:
    """Serve the page on which detections are searched, heard and confirmed. It needs no daemon and no microphone."""
    from auricle.device.bus.supervisor import Supervisor
    from auricle.device.web.review import add_routes
    from auricle.device.web.server import WebServer
    from auricle.device.web.token import ensure_token

    setup = _setup_with_log(config, state_dir, web=web)
    # The settings may be a copy of the recorder's, whose address and certificate are not this machine's.
    settings = setup.settings.web if web else WebSettings()
    if not settings.on:
        raise UsageError("--web: the review needs an address, such as 8770 or 0.0.0.0:8770")
    routes = partial(add_routes, setup=lambda: setup, live=False)
    prepare_catalog(setup.state_dir)
    with read_catalog(setup.state_dir) as index:
        count = Catalog(index, None).count()
    signal.pthread_sigmask(signal.SIG_BLOCK, stops := (signal.SIGINT, signal.SIGTERM))
    with closing(WebServer(settings, setup.state_dir, Supervisor(), routes, any_port=not web)) as server:
        log.info("%s. Ctrl-C ends the review; each verdict is saved as it is given.", counted(count, "detection"))
        token = f"#{ensure_token(setup.state_dir)}" if settings.needs_token else ""
        print(f"The page is at {server.url}{token}", flush=True)
        signal.sigwait(stops)


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write. An earlier export is replaced.")],
    formats: Annotated[
        str, typer.Option("--format", metavar="F", help=f"{', '.join(FORMATS)}; join them with commas.")
    ] = ",".join(USUAL_FORMATS),
    clips: Annotated[bool, typer.Option("--clips", help="Copy the clips too, so the folder can be moved.")] = False,
    day: Annotated[str, typer.Option("--day", metavar="DAY", help="Only this day, as 2026-05-01.")] = "",
    first_day: FirstDay = "",
    last_day: LastDay = "",
    tag: Annotated[str, typer.Option("--tag", "--label", metavar="TAG", help="Only this tag or species.")] = "",
    min_score: Annotated[str, typer.Option(metavar="SCORE", help="Only what scores this, from 0 to 1.")] = "",
    verdict: Annotated[
        str, typer.Option(metavar="V", help="unreviewed, confirmed, renamed, unsure or rejected; join with commas.")
    ] = "",
    recorder: Annotated[str, typer.Option(metavar="NAME", help="Only this recorder.")] = "",
    site: OnlySite = "",
    channel: Annotated[str, typer.Option(metavar="N", help="Only this channel, from 1.")] = "",
    precision: Annotated[
        str, typer.Option(metavar="SHARE", help="Apply each species' threshold for this precision, such as 0.9.")
    ] = "",
    best: Annotated[str, typer.Option(metavar="N", help="Only the N highest scores of each species.")] = "",
    sample: Annotated[str, typer.Option(metavar="N", help="Only N of each species, at random.")] = "",
    seed: Annotated[str, typer.Option(metavar="N", help="Draw another sample.")] = "",
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of days and times. Else the log's.")] = "",
    config: common.Config = None,
    state_dir: common.StateDir = None,
) -> None:
    """Write the detections, their summary, the log and the levels, for spreadsheets, Raven and Audacity."""
    chosen = dict.fromkeys(name.strip().lower() for name in formats.split(","))
    if unknown := [name for name in chosen if name not in FORMATS]:
        raise UsageError(f'--format: "{unknown[0]}" is none of {", ".join(FORMATS)}')
    if folder.suffix.lower() in (".csv", ".txt") or (folder.exists() and not folder.is_dir()):
        raise UsageError(f"{folder}: the export is several files, so name a folder")
    if day and (first_day or last_day):
        raise UsageError("give --day, or --from and --to")
    typed = {"from": first_day or day, "to": last_day or day, "tag": tag, "min_score": min_score, "verdict": verdict}
    typed |= {"recorder": recorder, "site": site, "channel": channel, "precision": precision}
    wanted = DetectionFilter.parse(typed | {"best": best, "sample": sample, "seed": seed})
    zone = _parse_zone(timezone, "--timezone") if timezone else None
    setup = _setup_with_log(config, state_dir)
    with read_catalog(setup.state_dir) as index:
        clips_folder = clips_folder_of(setup, index)
        if clips and folder.resolve().is_relative_to(clips_folder.resolve()):
            raise UsageError(f"{folder}: copies of the clips cannot go in the clips' own folder")
        catalog = Catalog(index, zone or zone_of(setup, index), wanted)
        _warn_of_unknown_names(catalog)
        folder.mkdir(parents=True, exist_ok=True)
        for line in write_export(LogExport(catalog, clips_folder, folder, clips), chosen):
            print(line, flush=True)
        print(f"Days and times are in {catalog.zone_name}.")


@app.command()
def activity(
    picture: Annotated[Path, typer.Argument(metavar="OUT.png", help="A .png, .svg or .pdf file.")],
    label: Annotated[str, typer.Option("--label", "--tag", metavar="TAG", help="Count only this tag or species.")] = "",
    days: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="Draw the last N days.")] = 92,
    first_day: FirstDay = "",
    last_day: LastDay = "",
    site: OnlySite = "",
    config: common.Config = None,
    state_dir: common.StateDir = None,
) -> None:
    """Draw the detections and the level by hour and day. Rejected detections are not counted."""
    from auricle.device.survey.activity import count_activity, draw_activity

    if picture.suffix.lower() not in PICTURES:
        raise UsageError(f"{picture}: the name must end in {', '.join(PICTURES)}")
    wanted = DetectionFilter.parse({"tag": label, "from": first_day, "to": last_day, "site": site}).without_rejected()
    setup = _setup_with_log(config, state_dir)
    settings = setup.settings
    with read_catalog(setup.state_dir) as index:
        _warn_of_unknown_names(catalog := Catalog(index, zone_of(setup, index), wanted))
        hours = count_activity(catalog, settings.logger, last_days=days)
    if not hours.days:
        state = "has nothing of those days and sites" if first_day or last_day or site else "is still empty"
        raise AuricleError(f"the log in {setup.state_dir} {state}")
    title = " · ".join(filter(None, (settings.name, site or settings.room, label)))
    draw_activity(hours, picture, title=title, zone_name=catalog.zone_name)
    earlier = f"; {counted(hours.earlier, 'detection')} came earlier: see --days" if hours.earlier else ""
    print(f"{picture}: {hours.days[0]} to {hours.days[-1]}{earlier}")


def _warn_of_unknown_names(catalog: Catalog) -> None:
    """Say so if a name is not in the log at all, since a slip of the pen would pass for a species' absence."""
    wanted = catalog.wanted
    if wanted.tag and not catalog.tag_codes:
        log.warning('Nothing in the log is called "%s".', printable(wanted.tag))
    if wanted.site and wanted.site not in catalog.sites:
        log.warning('There is no site "%s" in the log.', printable(wanted.site))


def _setup_with_log(config: Path | None, state_dir: Path | None, *, web: str | None = None) -> Setup:
    setup = common.load_setup(config, state_dir, web=web)
    if not (setup.state_dir / FILE_NAME).exists():
        remedy = "`auricle run --mode logger` or `auricle logger import` makes one"
        raise AuricleError(f"there is no log in {setup.state_dir}; {remedy}")
    return setup


def _parse_zone(text: str, option: str) -> tzinfo:
    try:
        return parse_zone(text)
    except ValueError:
        raise UsageError(f'{option}: "{text}" is not a time zone such as Europe/Oslo, UTC or UTC+2') from None


def _parse_start(text: str) -> datetime | None:
    if not text:
        return None
    try:
        if (start := datetime.fromisoformat(text.strip())).year in YEARS:
            return start
    except ValueError:
        pass
    raise UsageError(f'--start: "{text}" is not a time like 2025-06-14T03:15+02:00, from {YEARS[0]} to {YEARS[-1]}')


@contextmanager
def _progress(total: int) -> Iterator[Callable[[str | None], None]]:
    """Yield a function to call after each file, with its trouble. Progress is a bar, or a line now and then."""
    done, told_at = 0, time.monotonic()

    def report(show: Callable[[], None], every_s: float, trouble: str | None) -> None:
        nonlocal done, told_at
        done += 1
        if trouble:
            print(f"auricle: {printable(trouble)}", file=sys.stderr)
        if time.monotonic() - told_at >= every_s:
            told_at = time.monotonic()
            show()

    log.info("Importing %s.", counted(total, "file"))
    if not sys.stderr.isatty():
        yield partial(report, lambda: log.info("%d of %d files.", done, total), _PROGRESS_EVERY_S)
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns, console = (*Progress.get_default_columns(), MofNCompleteColumn()), Console(stderr=True, soft_wrap=True)
    # With no thread to redraw it, workers can safely be forked.
    with Progress(*columns, console=console, transient=True, auto_refresh=False) as bar:
        task = bar.add_task("Importing", total=total)
        yield partial(report, lambda: bar.update(task, completed=done, refresh=True), 0.1)


def _print_summary(summary: "ImportSummary", total: int, took_s: float, *, as_json: bool) -> None:
    if summary.differ:
        differ = f"These settings differ from those that analysed {counted(summary.differ, 'file')} already in the log"
        causes = "".join(f"\n  {printable(difference)}" for difference in summary.differences)
        log.warning(
            "%s:%s\nThey were left as they are. To analyse them anew, and keep the verdicts, add --again.",
            differ,
            causes,
        )
    if as_json:
        common.print_json(vars(summary) | {"seconds": round(summary.seconds, 3), "left": total - summary.files})
        return
    length = f"{summary.seconds / 3600:,.1f} h" if summary.seconds >= 3600 else f"{summary.seconds / 60:.1f} min"
    found = f"{counted(summary.detections, 'detection')} in {counted(summary.clips, 'clip')}"
    print(f"Imported {counted(summary.imported, 'file')} in {took_s:,.0f} s: {length} of sound, {found}.")
    sites = sorted(summary.sites.items())
    for count, what in (
        *((count, f"timed by {basis}") for basis, count in summary.times_from.most_common()),
        *((count, f'at the site "{site}"' if site else "at no named site") for site, count in sites[:_SITES_SHOWN]),
        (sum(count for _, count in sites[_SITES_SHOWN:]), f"at {len(sites) - _SITES_SHOWN} more sites"),
        (summary.placed_by_settings, "with no position of their own, so placed by the settings"),
        (summary.several_channels, "with several channels, each analysed apart"),
        (summary.triggered, "expanded, since their recorder had left the quiet out"),
        (summary.again, "in place of an earlier analysis, or of a copy that broke off"),
        (summary.cut_short, "cut short, and imported in part"),
        (summary.already, "already in the log"),
        (summary.failed, "not imported: see above"),
        (total - summary.files, "left: run the same command again to go on"),
    ):
        if count > 0:
            print(f"  {count:>6,} {printable(what)}")
    if summary.out_of_range:
        print(f"logger.range ruled out {counted(summary.out_of_range, 'detection')}, for their place or week.")
    if summary.verdicts_unmatched:
        print(f"{counted(summary.verdicts_unmatched, 'verdict')} no longer met a detection. None was deleted.")
