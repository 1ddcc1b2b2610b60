"""Rules of the source's layout that import-linter cannot hold."""

import ast
import re
from collections import Counter
from pathlib import Path

import auricle

PACKAGE = Path(auricle.__file__).parent
SOURCES = {path.relative_to(PACKAGE).as_posix(): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def test_no_class_name_is_used_twice():
    nodes = (node for text in SOURCES.values() for node in ast.walk(ast.parse(text)))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_threads_are_made_in_one_place():
    makers = [name for name, text in SOURCES.items() if re.search(r"\b(Thread|Timer|loop_start)\(", text)]
    assert makers == ["common/threads.py"]
