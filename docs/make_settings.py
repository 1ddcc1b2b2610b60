"""Write settings.md from the declarations in the code: `python docs/make_settings.py`. A test holds the two equal."""

import json
from collections.abc import Iterator
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import get_args, get_origin, get_type_hints

from auricle.device.config.convert import describe
from auricle.device.config.page_settings import OPEN_FIELDS, OPEN_KEYS
from auricle.device.config.schema import Settings

PAGE = Path(__file__).with_name("settings.md")
OPENING = """\
# Settings

<!-- Made by make_settings.py from the declarations in the code. Edit those, then run it. -->

Settings are TOML, from `--config FILE`, else `$AURICLE_CONFIG`, else `/etc/auricle/auricle.toml` if it exists. Every
key has a default, and an option on the command line overrides the file. An unknown key is an error that suggests the
nearest one. A relative path starts at the file's folder. [deploy/](../deploy) has commented examples, and
[Command line](command-line.md#typed-files) the encodings and limits.

`systemctl reload auricle`, or SIGHUP, takes up a changed file, all but `state_dir`. If the file is wrong, the old
settings stay and a `notice` names the line.

A key marked *(page)* may be [set on the page](web.md#settings) too. Only the file sets the others.
"""


def _section(kind: type, path: str, header: str, doc: str) -> Iterator[str]:
    kinds, tables = get_type_hints(kind), []
    yield f"\n## {header}\n\n{doc}\n\n| Key | Default | Takes | Meaning |\n| --- | --- | --- | --- |\n"
    for item in fields(kind):
        own, name, about = kinds[item.name], f"{path}{item.name}", item.metadata["doc"]
        inner = {tuple: get_args(own)[:1], dict: get_args(own)[1:]}.get(get_origin(own), (own,))[0]
        if is_dataclass(inner):
            name += ".NAME" * (get_origin(own) is dict)
            tables.append((inner, f"{name}.", f"`[[{name}]]`" if get_origin(own) is tuple else f"`[{name}]`", about))
            continue
        default = "unset" if item.default in (None, MISSING) else f"`{json.dumps(item.default, ensure_ascii=False)}`"
        is_open = name in OPEN_KEYS or name in OPEN_FIELDS or item.name in OPEN_FIELDS.get(path.rstrip("."), ())
        cells = (f"`{item.name}`", default, describe(own) + _range(item.metadata), about + " *(page)*" * is_open)
        yield f"| {' | '.join(cell.replace('|', chr(92) + '|') for cell in cells)} |\n"
    for table in tables:
        yield from _section(*table)


def _range(limits: dict[str, float | None]) -> str:
    ends = (("from", limits.get("low")), ("up to", limits.get("high")))
    words = [f"{word} {value:,.10g}" for word, value in ends if value is not None]
    return f" ({' '.join(words)})" if words else ""


def page() -> str:
    return OPENING + "".join(_section(Settings, "", "Top level", "These go before the first `[section]`."))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
