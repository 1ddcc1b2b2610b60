"""English words that turn a command into a different one. They compete with it even if nobody typed them."""

from collections.abc import Iterable

from auricle.lexicon.text.words import Words

_GROUPS = [
    group.split()
    for group in (
        *("on off", "up down", "in out", "left right", "yes no", "go no", "open close", "lock unlock", "arm disarm"),
        *("start stop", "play pause", "mute unmute", "enable disable", "increase decrease", "activate deactivate"),
        *("connect disconnect", "higher lower", "more less", "upstairs downstairs", "inside outside"),
        "zero one two three four five six seven eight nine ten",
        *("thirteen thirty", "fourteen forty", "fifteen fifty", "sixteen sixty"),
        *("seventeen seventy", "eighteen eighty", "nineteen ninety"),
    )
]


def opposites_of(words: Iterable[str]) -> dict[str, Words]:
    """For those of `words` that have any."""
    found: dict[str, Words] = {}
    wanted = set(words)
    for group in _GROUPS:
        for word in wanted.intersection(group):
            found[word] = (*found.get(word, ()), *(other for other in group if other != word))
    return found
