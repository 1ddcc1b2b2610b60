"""Auricle as it is installed outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.needs import needs_program
from tests.sounds import crying, saved

ROOT = Path(__file__).parent.parent
MODELS_MB = 5


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """A git repository of what git tracks here, so that nothing ignored, such as a built kernel, can stand in."""
    for name in run("git", "ls-files", "src", "*.toml", "setup.py", "MANIFEST.in", "README.md", cwd=ROOT).splitlines():
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "source" / name)
    for step in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=test@localhost", "commit", "-m."]):
        run("git", *step, cwd=tmp_path / "source")
    return tmp_path / "source"


@needs_program("git")
@pytest.mark.parametrize("origin", ["wheel", "git URL"])
def test_an_installed_auricle_runs_the_demo_and_hears_a_file(tmp_path, repository, origin):
    wanted, site = f"git+{repository.as_uri()}", tmp_path / "site"
    if origin == "wheel":  # By way of the source distribution, which is thereby shown to be whole.
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, repository)
        (wanted,) = tmp_path.glob("*.whl")
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--no-build-isolation",
        "--target",
        site,
        wanted,
    )
    shutil.rmtree(repository)
    outside = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert run(sys.executable, "-c", "import auricle; print(auricle.__file__)", **outside).startswith(str(site))
    assert "cry_started" in run(site / "bin/auricle", "demo", "--fast", **outside)
    assert "cry_started" in run(
        site / "bin/auricle", "run", "--web", "0", "--input", saved(tmp_path / "a.wav", crying()), **outside
    )
    assert 0 < sum(path.stat().st_size for path in (site / "auricle/lexicon/models").iterdir()) <= MODELS_MB * 1e6
