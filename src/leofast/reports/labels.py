"""Text for people to read: names with their units, and users' own text made harmless."""

import unicodedata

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
}
_UNITS = {"dbm_hz": "dBm/Hz"} | {
    unit.lower(): unit for unit in ("dBm", "dB", "km", "m", "Hz", "MHz", "GHz", "W", "kW", "s", "deg", "days")
}
_ESCAPED_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}  # Controls, direction marks, lone surrogates, line breaks.


def printable(text: object) -> str:
    """Return the text with whatever could steer a terminal or reorder a line written as an escape."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _ESCAPED_CATEGORIES else letter for letter in str(text)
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
