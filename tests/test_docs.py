"""The manual, checked against the code."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from auricle.device.cli.main import COMMANDS, build_app
from auricle.device.config.load import load_settings
from docs.make_settings import PAGE, page

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_settings_reference_is_what_the_code_declares():
    assert PAGE.read_text(encoding="utf-8") == page(), "run: python docs/make_settings.py"


def test_every_command_is_in_the_reference():
    reference = (ROOT / "docs/command-line.md").read_text(encoding="utf-8")
    assert [name for name in COMMANDS if f"| `{name}" not in reference] == []


def test_the_readme_lists_every_page():
    assert [path.name for path in PAGES[1:] if f"docs/{path.name}" not in PAGES[0].read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_pages_links_lead_somewhere_and_its_settings_load(path, tmp_path):
    text = path.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)", text):
        linked = path.parent / target if target else path
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        (tmp_path / "example.toml").write_text(example, encoding="utf-8")
        load_settings(tmp_path / "example.toml")


def typed_commands(text):
    """The arguments of each `auricle` command that a page sets out on a line of its own."""
    for line in re.findall(r"(?m)^ *(?:sudo )?auricle ([a-z].*)", text):
        words = shlex.split(line.partition("&&")[0], comments=True)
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


def test_each_module_that_the_manual_runs_exists():
    text = "".join(path.read_text(encoding="utf-8") for path in PAGES)
    modules = {ROOT.joinpath(*name.split(".")) for name in re.findall(r"-m ((?:benchmarks|training)[\w.]*\w)", text)}
    assert len(modules) > 10
    assert [path for path in modules if not (path.with_suffix(".py").exists() or (path / "__main__.py").exists())] == []
