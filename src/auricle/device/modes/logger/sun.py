"""Sunrise and sunset on every day at every latitude."""

from bisect import bisect_left
from datetime import UTC, datetime

from astral import Observer, sun

from auricle.device.config.logger import DAY_S

HORIZON_DEGREES = -0.833
"""The sun's centre when its rim, lifted by refraction, touches the horizon."""


def sun_times(latitude: float, longitude: float, midday: float) -> dict[str, float]:
    """`sunrise` and `sunset` of the day around the Unix time `midday`.

    astral's own functions fail on days without either. Here a sun that stays down rises and sets at solar noon,
    and one that stays up does so at solar midnight, so windows change smoothly into polar night and day.
    """
    observer = Observer(latitude, longitude)
    noon = sun.noon(observer, datetime.fromtimestamp(midday, UTC).date()).timestamp()
    noon += DAY_S * round((midday - noon) / DAY_S)

    def reach_s(direction: int) -> int:
        def is_down(seconds: int) -> bool:
            moment = datetime.fromtimestamp(noon + direction * seconds, UTC)
            return sun.elevation(observer, moment, with_refraction=False) < HORIZON_DEGREES

        return bisect_left(range(DAY_S // 2), True, key=is_down)

    rise_s, set_s = reach_s(-1), reach_s(1)
    return {"sunrise": noon - rise_s, "sunset": noon + set_s}
