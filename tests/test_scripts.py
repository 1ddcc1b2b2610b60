"""The training scripts and benchmarks need libraries that the tests do not, so they are read here and not run."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize("folder", ["training", "benchmarks"])
def test_what_they_import_from_auricle_exists(folder):
    wanted = [
        (path.relative_to(ROOT).as_posix(), node.module, alias.name)
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("auricle")
        for alias in node.names
    ]
    missing = [one for one in wanted if not hasattr(__import__(one[1], fromlist=[one[2]]), one[2])]
    assert wanted and not missing
