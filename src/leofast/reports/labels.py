"""Text for people to read: names with their units, and users' own text made harmless."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

_LABELS = {
    "min_rate": "Minimum rate (bit/s/Hz)",
    "num_users": "Users",
    "num_satellites": "Satellites in the serving set",
    "max_users": "Links per satellite",
    "handover_power_dbm": "Power per handover (dBm)",
    "power_budget_dbm": "Power budget per satellite (dBm)",
    "center": "Centre (latitude, longitude in degrees)",
    "array_spacing": "Antenna spacing (wavelengths)",
    "user_radius_km": "Radius of the users' disc (km)",
    "frame_s": "Frame length (s)",
    "look_ahead": "Look-ahead (frames)",
    "min_rate_mbps": "Minimum rate (Mbit/s)",
    "max_links": "Links per user",
    "max_handovers": "Handovers per satellite",
}
_UNITS = {"dbm_hz": "dBm/Hz"} | {
    unit.lower(): unit for unit in ("dBm", "dBi", "dB", "km", "m", "Hz", "MHz", "GHz", "W", "kW", "s", "deg", "days")
}
_ESCAPED_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}  # Controls, direction marks, lone surrogates, line breaks.


def printable(text: object) -> str:
    """Return the text with whatever could steer a terminal or reorder a line written as an escape."""
    if (plain := str(text)).isprintable():
        return plain
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _ESCAPED_CATEGORIES else letter for letter in plain
    )


def setting_label(name: str) -> str:
    """Return a setting's name in words, with its unit."""
    if name in _LABELS:
        return _LABELS[name]
    for suffix, unit in _UNITS.items():
        if name.endswith(f"_{suffix}"):
            return f"{setting_label(name.removesuffix(f'_{suffix}'))} ({unit})"
    return name.replace("_", " ").capitalize()


def value_label(value: object) -> str:
    """Return a setting's value as one would type it."""
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if isinstance(value, tuple):
        return ",".join(map(value_label, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def number(value: float | None, spec: str, *, scale: float = 1) -> str:
    """Format a scaled number, or a dash for none."""
    return "-" if value is None else format(value * scale, spec)


class PowerUnit(NamedTuple):
    """The unit in which a table or a picture gives powers."""

    name: str
    watts: float

    @classmethod
    def suiting(cls, powers_w: Iterable[float | None]) -> "PowerUnit":
        """Return mW, W or kW, for the largest of the powers that are numbers."""
        largest = max((power for power in powers_w if power is not None and power > 0), default=1)
        return cls("kW", 1e3) if largest >= 1e3 else cls("W", 1) if largest >= 1 else cls("mW", 1e-3)

    def figure(self, power_w: float | None, decimals: int = 3) -> str:
        """Format a power with this many decimals, or with this many significant digits if it is small."""
        if power_w is None:
            return "-"
        value = power_w / self.watts
        return format(value, f"#.{decimals}g" if 0 < value < 0.1 else f".{decimals}f")


def rate_label(rate_mbps: float) -> str:
    """Return a number of Mbit/s to three digits, or more if it has more before the point."""
    return f"{rate_mbps:,.0f}" if rate_mbps >= 100 else f"{rate_mbps:.3g}"


def power_label(power_w: float) -> str:
    """Return one power to three digits, with its unit."""
    rounded_w = float(f"{power_w:.3g}")
    unit = PowerUnit.suiting([rounded_w])
    return f"{rounded_w / unit.watts:g} {unit.name}"
