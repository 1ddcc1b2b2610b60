"""Sort the causes of faults by what they keep the device from doing. docs/troubleshooting.md explains each."""

NO_SOUND = frozenset({"microphone", "muted"})
"""Nothing comes in."""

DEAF = NO_SOUND | {"cry", "speech", "logger"}
"""Nothing comes in, or a recognizer is down."""

WAKES_PARENT = DEAF | {"overload"}
"""A cry may go unheard, so these are pushed as urgently as one."""

STOPS_RELAYS = NO_SOUND | {"overload", "speech", "command_takes", "syllable_takes", "relay", "thread:relays"}
"""An "off" may go unheard, or a pin undriven."""
