"""Quantities with units, converted to the unit in an argument's name. No library of units is imported."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

import numpy as np

# The end of a name, and the spellings of its unit. Both astropy and pint understand the first.
_UNITS = {
    "_dbm_hz": ("mW/Hz", "dBm/Hz"),
    "_dbm": ("mW", "dBm"),
    "_dbi": ("dB", "dBi"),
    "_db": ("dB",),
    "_w": ("W", "watt", "watts"),
    "_km": ("km", "kilometre", "kilometres", "kilometer", "kilometers"),
    "_m": ("m", "metre", "metres", "meter", "meters"),
    "_deg": ("deg", "degree", "degrees", "degrees_north", "degrees_east"),
    "_rad": ("rad", "radian", "radians"),
    "_s": ("s", "second", "seconds"),
    "_days": ("day", "days", "d"),
    "_ghz": ("GHz",),
    "_mhz": ("MHz",),
    "_mbps": ("Mbit/s", "Mbps", "Mb/s"),
    "_mm_h": ("mm/h", "mm/hr", "mm h-1"),
    "_percent": ("%", "percent"),
    "min_rate": ("bit/(s*Hz)", "bit/s/Hz", "bits/s/Hz", "b/s/Hz", "bps/Hz", "1"),
    "beams": ("W**0.5", "sqrt(W)"),
}
_NAMED_LIKE = {"center": "_deg", "users": "_deg", "around": "beams"}


def _ending(name: str) -> str:
    """Return the key of the argument's unit, or "" for a pure number. Words after the argument's name are ignored."""
    argument = name.partition(" ")[0]
    return _NAMED_LIKE.get(argument) or next((ending for ending in _UNITS if argument.endswith(ending)), "")


def _refusal(name: str, unit: object) -> ValueError:
    ending = _ending(name)
    wanted = f"in {_UNITS[ending][ending in ('_dbm', '_dbm_hz', 'min_rate')]}" if ending else "a linear, pure number"
    hint = "; divide a bit rate by the bandwidth" * (ending == "min_rate")
    return ValueError(f"{name} must be {wanted}, but has the unit {str(unit) or 'dimensionless'}{hint}")


def is_quantity(value: object) -> bool:
    """Recognise the quantities of pint, astropy and their like by their methods of conversion."""
    return hasattr(type(value), "m_as") or hasattr(type(value), "to_value")


def magnitude(name: str, quantity: Any) -> Any:
    """Return a quantity's numbers in the unit of the argument `name`, or raise a ValueError."""
    ending = _ending(name)
    unit = quantity.units if hasattr(quantity, "units") else getattr(quantity, "unit", "unknown")
    convert = quantity.m_as if hasattr(type(quantity), "m_as") else quantity.to_value
    in_decibels = "dB" in str(unit) or "decibel" in str(unit)
    targets = [_UNITS[ending][0]] if ending else []
    # A pure number may be an amplitude or a power, so decibels do not say which number is meant.
    if ending in ("", "min_rate", "beams"):
        targets = [] if in_decibels else [*targets, ""]
    for target in targets:
        with suppress(TypeError, ValueError, OverflowError), np.errstate(all="ignore"):
            numbers = convert(target)
            return 10 * np.log10(numbers) if ending.startswith("_dbm") else numbers
    raise _refusal(name, unit)


def duration(name: str, value: Any) -> Any:
    """Return a `timedelta`, or NumPy's, as a number in the unit of the argument `name`."""
    if (ending := _ending(name)) not in ("_s", "_days"):
        raise TypeError(f"{name} must be a number, not a duration")
    unit = timedelta(seconds=1) if ending == "_s" else timedelta(days=1)
    return value / (unit if isinstance(value, timedelta) else np.timedelta64(unit))


def check_declared(name: str, unit: object) -> None:
    """Refuse a unit that is declared as text, as xarray and netCDF do it, unless it is the argument's own."""
    if not isinstance(unit, str) or not unit.strip():
        return
    ending = _ending(name)
    spellings = _UNITS[ending][ending.startswith("_dbm") :] if ending else ()
    if unit.strip() not in spellings and (ending or "db" in unit.lower()):
        raise _refusal(name, unit)
