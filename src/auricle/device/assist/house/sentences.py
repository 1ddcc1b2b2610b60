"""List the built-in sentences, in English. Home Assistant's own intents match each, but allow far more than is said.

A slot has the name that Home Assistant gives it. `{name:brightness}` stands for the things with that ability.

The graph holds the names again after each opening that can go on in its own way. So verbs that share one sentence, as
"turn" and "switch" do, should share all.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple


class Sentence(NamedTuple):
    """A pattern for an intent. It is offered if none of its lists is empty, and some thing has the ability `needs`."""

    intent: str
    pattern: str
    needs: str = ""
    written: str = ""
    """For what people say and Home Assistant does not match: the sentence that is written in its place."""

    @property
    def label(self) -> str:
        return f"{self.intent}: {self.written}" if self.written else self.intent


_RARE_TEENS = (13, 14, 16, 17, 18, 19)
"""As a percentage or a count of seconds, one of these is far more often a misheard 30, 40 or 60 to 90."""


def _numbers(first: int, last: int, *, but: tuple[int, ...] = ()) -> list[str]:
    numbers = [str(number) for number in range(first, last + 1) if number not in but]
    return [*numbers, "a hundred=100"] if last == 100 else numbers


LISTS = {
    "percent": _numbers(0, 100, but=_RARE_TEENS),
    "seconds": _numbers(1, 100, but=_RARE_TEENS),
    "minutes": _numbers(1, 100),
    "to_59": _numbers(1, 59),
    "to_24": _numbers(1, 24),
    "one": ["(a|an)=1"],
    "degrees": [*_numbers(5, 95), *(f"{whole} (point 5|and a half)={whole}.5" for whole in range(15, 28))],
    "colors": ["white", "red", "orange", "yellow", "green", "blue", "purple", "pink", "brown", "turquoise", "black"],
    "whites": ["warm white", "(cool|cold) white=cool white", "daylight", "candle light"],
    "extremes": ["max[imum]=maximum", "minimum"],
    "lights": ["light[s]=lights"],
    "fans": ["fan[s]=fans"],
    "covers": [f"{kind}[s]={kind}s" for kind in ("blind", "curtain", "shade", "shutter", "awning", "window")],
    "locks": ["doors"],
}
"""What is written for each way to say a value, where the two differ."""

_RULES = {
    "<area>": "[the] {area:areas}",
    "<floor>": "[the] {floor:floors} [floor]",
    "<lights>": "{domain:lights}",
    "<fans>": "{domain:fans}",
    "<covers>": "{device_class:covers}",
    "<my>": "[the|my]",
    "<all>": "[the|my|all [[of] the]]",
    "<turn>": "(turn|switch)",
    "<set>": "(set|change)",
    "<what is>": "(what's|what is)",
    "<timer>": "[the|my] timer",
    "<music>": "[the] music",
    "<track>": "(song|track)",
    "<brightness>": "{brightness:percent} percent",
    "<volume>": "{volume_level:percent} [percent]",
    "<degrees>": "{temperature:degrees} [degrees]",
    "<step>": "{volume_step:up|down}",
    "<ask>": "[(can|could) you]",
}


def _the(ability: str) -> str:
    return f"[the] {{name:{ability}}}"


def _each(intent: str, *patterns: str, needs: str = "", written: str = "") -> Iterator[Sentence]:
    for pattern in patterns:
        for rule, text in _RULES.items():
            pattern = pattern.replace(rule, text)
        yield Sentence(intent, pattern, needs, written)


def _by_name(intent: str, way: str, opening: str, locking: str) -> Iterator[Sentence]:
    yield from _each(
        intent,
        f"<ask> <turn> ({way} <my> {{name:switched}}|<my> {{name:switched}} {way})",
        f"<ask> <turn> {way} <my> {{name:switched}} in <area>",
        f"<ask> {opening} <my> {{name:opened}}",
        f"<ask> {opening} <my> {{name:opened}} in <area>",
        f"<ask> {locking} <my> {{name:lock}}",
    )


def _by_place(intent: str, way: str, opening: str) -> Iterator[Sentence]:
    yield from _each(intent, f"<ask> <turn> ({way} <my> {{area_and_name:placed}}|<my> {{area_and_name:placed}} {way})")
    yield from _each(
        intent,
        f"<ask> <turn> ({way} <my> <lights>|<my> <lights> {way}) [in here]",
        f"<ask> <turn> ({way} <all> <lights> in <area>|<all> <lights> ({way} in <area>|in <area> {way}))",
        f"<ask> <turn> ({way} <all> {{area:areas}} <lights>|<all> {{area:areas}} <lights> {way})",
        f"<ask> <turn> {way} <all> (<lights> ((on|in) <floor>|{{floor:floors}})|{{floor:floors}} [floor] <lights>)",
        f"<lights> {way}",
        f"{{area:areas}} <lights> {way}",
        needs="light",
    )
    yield from _each(
        intent,
        f"<ask> <turn> {way} <my> <fans>",
        f"<ask> <turn> {way} <my> (<fans> in <area>|{{area:areas}} <fans>)",
        needs="fan",
    )
    yield from _each(
        intent,
        f"<ask> {opening} <my> <covers>",
        f"<ask> {opening} <my> (<covers> in <area>|{{area:areas}} <covers>)",
        f"<ask> {opening} <my> (<covers> (on|in) <floor>|{{floor:floors}} [floor] <covers>)",
        needs="cover",
    )


def _switching() -> Iterator[Sentence]:
    yield from _by_name("HassTurnOn", "on", "(open|raise)", "lock")
    yield from _by_name("HassTurnOff", "off", "(close|shut|lower)", "unlock")
    yield from _each(
        "HassTurnOn",
        "<ask> (activate|<turn> on) <my> {name:scene} [scene]",
        "<ask> (run|start|activate) <my> {name:script} [script]",
        "<ask> (press|push) <my> {name:button} [button]",
    )
    yield from _by_place("HassTurnOn", "on", "(open|raise)")
    yield from _by_place("HassTurnOff", "off", "(close|shut|lower)")
    yield from _each(
        "HassTurnOff", "<ask> <turn> (off all [[of] the] {all:lights}|all [the] {all:lights} off)", needs="light"
    )
    yield from _each("HassVacuumStart", "<ask> start <my> {name:vacuum}")
    yield from _each("HassVacuumReturnToBase", "<ask> return <my> {name:dock} [to base]")


def _lights() -> Iterator[Sentence]:
    dimmable, color = _the("brightness"), "{color:colors}"
    level = "({brightness:percent} [percent]|[the] {brightness:extremes})"
    yield from _each(
        "HassLightSet",
        f"<ask> <set> {dimmable} (brightness to {level}|to <brightness>)",
        f"<ask> <set> [the] brightness of {dimmable} to {level}",
        f"<ask> (<set>|make) {_the('color')} [[color] to] {color}",
        f"<ask> <set> [the] color of {_the('color')} to {color}",
        f"<ask> <set> {_the('warmth')} [color] temperature to {{temperature:whites}}",
    )
    yield from _each(
        "HassLightSet",
        f"<ask> <set> [the] brightness to {level}",
        f"<ask> <set> ([the] brightness (in|of) <area>|<area> brightness) to {level}",
        "<ask> <set> [the] <lights> in <area> to <brightness>",
        "<ask> <set> <floor> brightness to <brightness>",
        needs="brightness",
    )
    yield from _each(
        "HassLightSet",
        f"<ask> (<set>|make) [the] <lights> [to] {color}",
        f"<ask> (<set>|make) [[the] color of] [the] <lights> in <area> [to] {color}",
        needs="color",
    )
    reworded = (
        (f"dim {dimmable} to <brightness>", "brightness", "{name} brightness to {brightness}%"),
        ("(<set>|dim) [the] <lights> to <brightness>", "brightness", "brightness to {brightness}%"),
        ("(<set>|dim) <area> <lights> to <brightness>", "brightness", "{area} brightness to {brightness}%"),
        (f"(<set>|make) {_the('warmth')} [to] {{white:whites}}", "warmth", "{name} color temperature to {white}"),
        (f"<turn> <my> {{name:color}} [to] {color}", "color", "{name} to {color}"),
        (f"<turn> <my> <lights> [to] {color}", "color", "lights to {color}"),
        (f"<turn> <my> {{area:areas}} <lights> [to] {color}", "color", "lights in {area} to {color}"),
        (f"(<set>|make) [[the] color of] <area> <lights> [to] {color}", "color", "lights in {area} to {color}"),
        (f"<set> (<floor> <lights>|[the] <lights> on <floor>) to {color}", "color", "{floor} color to {color}"),
    )
    for pattern, ability, written in reworded:
        yield from _each("HassLightSet", f"<ask> {pattern}", needs=ability, written=f"set the {written}")


def _levels() -> Iterator[Sentence]:
    position = "to {position:percent} percent"
    yield from _each("HassSetPosition", f"<ask> (<set>|open|close) {_the('position')} [position] {position}")
    yield from _each("HassSetPosition", f"<ask> (<set>|open|close) <area> <covers> {position}", needs="position")
    yield from _each("HassFanSetSpeed", f"<ask> <set> {_the('speed')} [speed] to {{percentage:percent}} percent")
    yield from _each("HassClimateSetTemperature", f"<ask> <set> {_the('thermostat')} [temperature] to <degrees>")
    yield from _each(
        "HassClimateSetTemperature",
        "<ask> <set> [the] temperature to <degrees>",
        "<ask> <set> ([the] temperature in <area>|<area> temperature) to <degrees>",
        needs="thermostat",
    )


def _media() -> Iterator[Sentence]:
    yield from _each("HassMediaPause", f"<ask> pause {_the('pause')}")
    yield from _each("HassMediaUnpause", f"<ask> (resume|unpause) {_the('pause')}")
    yield from _each("HassMediaNext", f"(next [track]|skip [[the|this] <track>]) on {_the('next')}")
    yield from _each("HassMediaPrevious", f"previous track on {_the('previous')}")
    yield from _each("HassMediaPlayerMute", f"<ask> mute {_the('mute')}")
    yield from _each("HassMediaPlayerUnmute", f"<ask> unmute {_the('mute')}")
    yield from _each("HassSetVolume", f"<ask> <set> {_the('volume')} volume to <volume>")
    step = partial(_each, "HassSetVolumeRelative", needs="media_player")
    yield from step(f"<ask> <turn> <step> {_the('volume_step')} volume", written="turn {volume_step} the {name} volume")
    yield from step(
        "volume <step>|<ask> <turn> (<step> <my> volume|<my> volume <step>)", written="turn the volume {volume_step}"
    )
    here = {
        "HassMediaPause": ("pause", "<ask> (pause ([the] <track>|<music>)|stop <music>)", "pause <music> in <area>"),
        "HassMediaUnpause": ("resume", "<ask> (resume|unpause) <music>", "resume <music> in <area>"),
        "HassMediaNext": ("next [<track>]", "<ask> skip ([this|the]|to the next) <track>"),
        "HassMediaPrevious": ("previous <track>", "<ask> (go back to|play) the (previous|last) <track>"),
        "HassMediaPlayerMute": ("<ask> mute <music>",),
        "HassMediaPlayerUnmute": ("<ask> unmute <music>",),
        "HassSetVolume": ("<ask> <set> [the] volume to <volume>",),
    }
    for intent, patterns in here.items():
        yield from _each(intent, *patterns, needs="media_player")


def _timers() -> Iterator[Sentence]:
    hours, minutes, seconds = "{hours:to_24} hour[s]", "{minutes:minutes} minute[s]", "{seconds:seconds} second[s]"
    span = f"({hours}|{minutes}|{seconds})"
    spans = (
        f"({span}|{{hours:one}} hour|{{minutes:one}} minute|half an hour"
        f"|{hours} [and] {{minutes:to_59}} minute[s]|{{minutes:to_59}} minute[s] [and] {{seconds:seconds}} second[s]"
        "|{hours:to_24} and a half hours|{minutes:to_59} and a half minutes)"
    )
    start = "<ask> (set|start|create) [a|an|the]"
    yield from _each("HassStartTimer", f"[{start}] timer for {spans}", f"[{start}] {span} timer")
    yield from _each("HassIncreaseTimer", f"<ask> add {span} to <timer>")
    yield from _each("HassDecreaseTimer", f"<ask> (remove|take) {span} (from|off) <timer>")
    yield from _each("HassCancelTimer", "<ask> (cancel|stop) <timer>")
    yield from _each("HassCancelTimer", "<ask> cancel [the|my] {start_minutes:minutes} minute timer")
    yield from _each("HassCancelAllTimers", "<ask> (cancel|stop) all [[of] (the|my)] timers")
    yield from _each("HassPauseTimer", "<ask> pause <timer>")
    yield from _each("HassUnpauseTimer", "<ask> (resume|continue) <timer>")
    yield from _each("HassTimerStatus", "timer status|(status of|(how long|[how much] time) [is] left on) <timer>[s]")


def _questions() -> Iterator[Sentence]:
    states = {
        "on_or_off": "on|off",
        "opened": "open|closed",
        "opening": "open|closed",
        "lock": "locked|unlocked",
        "presence": "occupied|clear",
        "triggered": "on|triggered",
    }
    yield from _each(
        "HassGetState",
        f"<what is> [the (value|state) of] {_the('sensor')}",
        *(f"(is|are) {_the(ability)} {{state:{words}}}" for ability, words in states.items()),
        "where is {name:person}",
    )
    groups = {
        "light": ("<lights>", "on|off"),
        "cover": ("<covers>", "open|closed"),
        "lock": ("{domain:locks}", "locked|unlocked"),
    }
    for ability, (kind, words) in groups.items():
        pattern = f"(are {{among:any|all}} [of the] {kind}|which {kind} are) {{state:{words}}}"
        yield from _each("HassGetState", pattern, needs=ability)
    yield from _each(
        "HassClimateGetTemperature",
        f"<what is> ([the] temperature of {_the('climate')}|{_the('climate')} temperature)",
    )
    yield from _each(
        "HassClimateGetTemperature",
        "<what is> the [current] temperature [in here]|how (warm|hot|cold) is it [in here]",
        "<what is> (the temperature in <area>|<area> temperature)|how (warm|hot|cold) is it in <area>",
        needs="temperature",
    )
    yield from _each("HassGetWeather", "<what is> the weather [like]", needs="weather")
    yield from _each(
        "HassGetWeather", "<what is> the (weather [like] (in|for|at) {name:weather}|{name:weather} weather)"
    )
    yield from _each("HassGetCurrentTime", "what time is it [[right] now]|<what is> the [current] time")
    yield from _each("HassGetCurrentDate", "<what is> (the date [today]|(today's|the current) date)")


NEVER_MIND = "HassNevermind"
SENTENCES = (
    *_switching(),
    *_lights(),
    *_levels(),
    *_media(),
    *_timers(),
    *_questions(),
    Sentence(NEVER_MIND, "never mind"),
)
"""Of two that have the same words, the first gives the meaning. As in Home Assistant, that is one with a name."""
