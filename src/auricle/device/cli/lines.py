"""An event as one line, for a program or for a person."""

import json

from auricle.lexicon.events import Record


def event_line(record: Record, *, as_json: bool) -> str:
    if as_json:
        return json.dumps(record)
    span = f"{record['start']:7.2f} to {record['end']:7.2f} s"
    place = (
        f"{record['id']:>5}  {record['time'][:19].replace('T', ' ')}" if "id" in record else f"{record['file']}  {span}"
    )
    details = [
        *(f"{name}={value}" for name, value in record.get("slots", {}).items()),
        *record.get("reasons", ()),
        *(str(record[key]) for key in ("clip", "message") if record.get(key)),
    ]
    score = "" if "message" in record or record["type"] == "recovered" else f"  {record['score']:.2f}"
    return printable(f"{place}  {record['type']:<11}  {record['label']}{score}  {'; '.join(details)}".rstrip())


def printable(text: str) -> str:
    """Users' text, with nothing in it that a terminal would obey."""
    return "".join(f"\\x{ord(sign):02x}" if sign < " " or "\x7f" <= sign <= "\x9f" else sign for sign in text)
