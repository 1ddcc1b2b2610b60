"""The manual, checked against the code."""

import re
import shlex
import subprocess
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

import auricle
from auricle.device.cli.main import COMMANDS, build_app
from auricle.device.config.load import load_settings
from docs.make_settings import PAGE, page
from tests import cli, field
from tests.sounds import crying, saved
from tests.spoken import needs_espeak, spoken

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEED_ARGUMENTS = {"analyze", "enroll", "evaluate", "inspect", "logger"}
"""A sentence that gives one of these alone only names it."""
SETTINGS = """
gpio = "mock"
web.address = "0.0.0.0:8770"
commands = [{ say = "open the window" }]
"""


def test_the_settings_reference_is_what_the_code_declares():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python docs/make_settings.py"


def options_of(command):
    own = [option.opts for option in command.params if option.opts[0].startswith("--")]
    return own + [names for inner in getattr(command, "commands", {}).values() for names in options_of(inner)]


def test_every_command_option_and_python_name_is_in_the_reference():
    reference = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"| `{name}" not in reference] == []
    options = [names for name in COMMANDS for names in options_of(typer.main.get_command(build_app(name)))]
    assert [names for names in options if not any(f"{name}`" in reference for name in names)] == []
    assert [name for name in auricle.__all__ if f"`{name}`" not in reference] == []


def test_the_readme_lists_every_page():
    assert [path.name for path in PAGES[1:] if f"docs/{path.name}" not in PAGES[0].read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_pages_links_lead_somewhere_and_its_settings_load(path, tmp_path):
    text = path.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)", text):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            prose = re.sub(r"(?s)```.*?```", "", linked.read_text(encoding="utf-8"))
            headings = re.findall(r"(?m)^#+ (.*)", prose)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "example.toml").write_text(example, encoding="utf-8")
        load_settings(tmp_path / "example.toml")


def typed_commands(text):
    """The arguments of each `auricle` command of a page, on a line of its own or in a sentence."""
    start = r"(?:sudo )?(?:\.venv/bin/)?auricle "
    for alone, inline in re.findall(rf"(?m)^ *{start}([a-z].*)|`{start}([a-z][^`]*)`", text):
        words = shlex.split(re.sub(r"\[[A-Z]+\]|--verbose", "", alone or inline).partition("&&")[0], comments=True)
        if inline and len(words) == 1 and words[0] in NEED_ARGUMENTS:
            continue
        yield words[: words.index("--room")] if "--room" in words else words


def parse(words):
    command = typer.main.get_command(build_app(words[0]))
    while words and words[0] in getattr(command, "commands", ()):
        command, words = command.commands[words[0]], words[1:]
    return command.make_context("auricle", words).params


def test_the_command_line_takes_each_command_of_the_manual():
    commands = [words for path in PAGES for words in typed_commands(path.read_text(encoding="utf-8"))]
    assert len([parse(words) for words in commands]) > 30 and {words[0] for words in commands} <= set(COMMANDS)
    with pytest.raises(Exception, match="No such option"):
        parse(["events", "--sine", "12h"])


def needs_hardware_or_network(words):
    if words[0] == "doctor":
        return "--only" not in words or "sound" in words[words.index("--only") + 1]
    if words[0] == "enroll":
        return not words[-1].endswith(".wav")
    if words[0] == "run":
        return "FILE" not in words
    return words[0] in ("watch", "notify-test") or "--scheduler" in words


def with_stand_ins(words):
    """Make the files that a command names, in the working folder, and return it with its placeholders filled."""
    names = {"FILE": "night.wav", "FOLDER": "labelled", "/media/card": "card"}
    words = [names.get(word, word) for word in words]
    for take, name in enumerate(word for word in words if word.endswith(".wav")):
        said = parse(words).get("label", "open the window")
        saved(name, crying(cry_s=4 + take) if name == "night.wav" or "cry" in words else spoken(said, take))
    return words + {"demo": ["--fast", "--web", "off"], "run": ["--web", "off", "--state-dir", "own"]}.get(words[0], [])


def lay_out_files():
    Path("auricle.toml").write_text(SETTINGS)
    Path("birds.toml").write_text('logger.rate = "native"')
    Path("phrases.txt").write_text("open the window")
    Path("words.txt").write_text("open\nthe\nwindow")
    for hour, folder in enumerate(("earlier", "card")):
        Path(folder).mkdir()
        saved(f"{folder}/20250614_0{hour}1500.WAV", field.scene(8, (4, 1, 2000)))
    for number, need in enumerate(["hunger", "tired"] * 3):
        Path(f"labelled/{need}/{number}").mkdir(parents=True)
        saved(f"labelled/{need}/{number}/1.wav", crying(cry_s=2 + number / 4))


def run_to_its_end(words):
    result = CliRunner().invoke(build_app(words[0]), words)
    assert result.exit_code == 0, (words, result.exception, result.output)


def run_until_it_works(words):
    """Start a command that never ends, on a free port, and stop it once it shows an event or its address."""
    extra = {"events": [], "logger": ["--web", "0"], "wyoming": ["--uri", "tcp://127.0.0.1:0"]}[words[0]]
    said = Path("said.txt")
    with said.open("w") as out, subprocess.Popen([*cli.COMMAND, *words, *extra], stdout=out, stderr=out) as process:
        try:
            cli.until(lambda: process.poll() is not None or re.search(r"//127\.0\.0\.1:|cry_started", said.read_text()))
            assert process.poll() is None, (words, said.read_text())
        finally:
            process.kill()


@needs_espeak
def test_each_command_of_the_manual_runs_unless_it_needs_hardware_or_a_network(tmp_path, monkeypatch):
    """They run in the manual's order, beside a daemon that has heard a cry, as on an installed device."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("AURICLE_CONFIG", str(tmp_path / "auricle.toml"))
    monkeypatch.setenv("AURICLE_STATE_DIR", str(tmp_path / "state"))
    lay_out_files()
    typed = dict.fromkeys(tuple(words) for path in PAGES for words in typed_commands(path.read_text(encoding="utf-8")))
    runnable = [list(words) for words in typed if not needs_hardware_or_network(words)]
    assert len(runnable) > 25
    run_to_its_end(["logger", "import", "earlier"])
    with cli.Running("--input", "-", "--web", "off") as daemon:
        daemon.play(crying(cry_s=8, after_s=25))
        daemon.event("cry_ended")
        for words in map(with_stand_ins, runnable):
            endless = words[0] == "wyoming" or "review" in words or "--follow" in words
            (run_until_it_works if endless else run_to_its_end)(words)


def test_each_module_that_the_manual_runs_exists():
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    modules = {ROOT.joinpath(*name.split(".")) for name in re.findall(r"-m ((?:benchmarks|training)[\w.]*\w)", text)}
    assert len(modules) > 10
    assert [path for path in modules if not (path.with_suffix(".py").exists() or (path / "__main__.py").exists())] == []
