import codecs
import subprocess
import sys
from dataclasses import replace

import pytest

from auricle.common.errors import UsageError
from auricle.device.config.load import load_settings
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.config.text_files import MAX_TYPED_BYTES, read_lines
from auricle.device.config.tuning import save_sensitivity, tuned

TYPED = 'version = 1\nroom = "Bébé’s room"\n\n[cry]\nsensitivity = 0.7\n'


def test_every_key_has_a_default(write_config):
    assert load_settings(write_config("")) == load_settings(None) == Settings()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "a.toml").write_bytes(TYPED.replace("\n", ending).encode(encoding))
    settings = load_settings(tmp_path / "a.toml")
    assert (settings.room, settings.cry.sensitivity) == ("Bébé’s room", 0.7)


def test_a_code_page_that_cannot_be_told_is_refused_rather_than_misread(tmp_path):
    (tmp_path / "words.txt").write_bytes("lamp\nвключи свет\n".encode("cp1251"))
    with pytest.raises(UsageError, match=r"words\.txt, line 2: .*save it as UTF-8"):
        read_lines(tmp_path / "words.txt")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("\n[cry]\nsensitivty = 1", r'line 3: cry\.sensitivty: unknown key; did you mean "sensitivity"'),
        ("sensitivity = 1", r"line 1: .*belongs under \[cry\]"),
        ("[cry]\nsensitivity = 7", r"line 2: cry\.sensitivity: must be at most 1"),
        ("[cry]\nsensitivity = nan", "finite"),
        ("[cry]\nsensitivity = 0,7", "line 2.*with a point"),
        ('modes = ["cyr"]', 'did you mean "cry"'),
        ("room = “attic”", "straight quotes"),
        ("[relays.heater]\npin = 17", "line 1: relays.heater: .*longest on-time"),
        ('[[commands]]\nname = "a"\n[[commands]]\nname = "b"\npulse_s = true', r"line 5: commands\[2\]\.pulse_s"),
        ("version = 2", "version: must be 1"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_an_error_names_the_file_the_line_and_the_cause(write_config, text, complaint):
    with pytest.raises(UsageError, match=rf"auricle\.toml.*{complaint}"):
        load_settings(write_config(text))


def test_a_huge_or_binary_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(MAX_TYPED_BYTES << 12)
    with pytest.raises(UsageError, match="larger than the limit"):
        load_settings(tmp_path / "huge.toml")
    (tmp_path / "binary.toml").write_bytes(codecs.BOM_UTF16_BE + bytes(64))
    with pytest.raises(UsageError, match="not a text file"):
        load_settings(tmp_path / "binary.toml")


def test_a_stray_nul_is_not_taken_for_utf_16(tmp_path):
    (tmp_path / "words.txt").write_bytes(b"lamp\0 on\nfan on\n\n")
    with pytest.raises(UsageError, match="not a text file"):
        read_lines(tmp_path / "words.txt")


def test_a_relative_path_starts_at_the_files_folder(write_config, tmp_path):
    assert load_settings(write_config('vocabulary = "words.txt"')).vocabulary == tmp_path / "words.txt"


def test_the_pages_sensitivity_stands_until_the_file_gives_a_new_one(tmp_path):
    setup = Setup(tmp_path)
    save_sensitivity(save_sensitivity(setup, 0.6), 0.8)
    edited = replace(setup, settings=replace(setup.settings, cry=replace(setup.settings.cry, sensitivity=0.3)))
    assert (tuned(setup).settings.cry.sensitivity, tuned(edited).settings.cry.sensitivity) == (0.8, 0.3)


def test_tuning_of_format_1_opens(tmp_path):
    (tmp_path / "tuning.json").write_text('{"version": 1, "sensitivity": 0.9, "replaces": 0.5}')
    assert tuned(Setup(tmp_path)).settings.cry.sensitivity == 0.9


HUGE = {
    "a dotted key": "a." * 100_000 + "a = 1",
    "a quoted key": '"a".' * 100_000 + "a = 1",
    "a header": "[" + "a . " * 100_000 + "a]",
    "an inline key": "x = {" + "a." * 100_000 + "a = 1}",
    "nested lists": "x = " + "[" * 400_000,
    "nested tables": "x = " + "{a = " * 100_000,
    "open quotes": "x = " + "\"'" * 400_000,
    "spaces": "x = 1\n" + " " * 900_000 + "\n#" + " " * 100_000,
    "digits": "max_events = " + "9" * 900_000,
    "a long unknown key": "a" * 900_000 + " = 1",
    "many tables": "".join(f"[t{number}.a.b.c.d.e.f.g.h.i.j.k.l.m.n]\n" for number in range(24_000)),
}


@pytest.mark.parametrize("kind", HUGE)
def test_a_monstrous_file_is_refused_under_a_cap_on_memory_and_processor_time(write_config, kind):
    caps = "import resource as r; r.setrlimit(r.RLIMIT_DATA, (150 << 20,) * 2); r.setrlimit(r.RLIMIT_CPU, (20, 20))"
    code = f"{caps}\nfrom auricle.device.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, "events", "--config", write_config(HUGE[kind])], capture_output=True
    )
    assert (done.returncode, b"auricle.toml" in done.stderr) == (2, True), done.stderr[:300]
    assert len(done.stderr) < 2000


def test_dots_in_text_and_comments_are_no_key(write_config):
    dots = "a." * 40
    text = f'name = \'{dots}\' # {dots}\nroom = """\n{dots}"""\nlists.x = ["\\"{dots}"]'
    assert load_settings(write_config(text)).room == dots


def test_an_unknown_key_is_offered_only_real_ones(write_config):
    with pytest.raises(UsageError, match=r"the keys here are enabled, volume, speaker$"):
        load_settings(write_config("chime.zzz = 1"))
