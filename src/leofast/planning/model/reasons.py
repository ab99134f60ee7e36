"""The diagnosis of a frame that has no plan: why it has none, and what to change."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from leofast._checks import Identifier

_MOST_NAMED = 8
# If the budgets would have to grow by more than this factor, more power is not offered as a remedy.
_LARGEST_USEFUL_FACTOR = 100
# In bit/s/Hz, the first rate is high for a satellite link, and hardly any link reaches the second.
_HIGH_RATE, _IMPLAUSIBLE_RATE = 2, 8
_CAUSES_AT_ANY_RATE = ("unreachable", "zero_mean", "no_common_satellite", "too_few_links", "deadline", "output")


def named(kind: str, ids: Sequence[Identifier], chosen: Sequence[int]) -> str:
    """Return, for example, "users 3, 7 and 2 more"."""
    names = ", ".join(str(ids[index]) for index in chosen[:_MOST_NAMED])
    more = f" and {len(chosen) - _MOST_NAMED:,} more" if len(chosen) > _MOST_NAMED else ""
    return f"{kind}{'s' * (len(chosen) > 1)} {names}{more}"


def _watts(power_w: float) -> str:
    return f"{power_w:,.0f} W" if 100 <= power_w < 1e9 else f"{power_w:.3g} W"


class _Names(dict[str, str]):
    """The names under which the reader knows the settings. By default they are the names of the arguments."""

    def __missing__(self, name: str) -> str:
        return name


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    """The diagnosis of why not every user can be served. Users and satellites are positions in the frame.

    Pickles and stored plans hold the names of this class and of its fields, so those must not change.
    """

    cause: str
    """One of unreachable, zero_mean, no_common_satellite, too_few_links, scatter, out_of_range, budgets,
    interference, deadline, beams, output and unknown."""
    proved: bool = False
    links: str = ""
    """Names the links, if they were fixed beforehand."""
    users: tuple[int, ...] = ()
    """The users at fault, the worst first."""
    satellites: tuple[int, ...] = ()
    user_names: str = ""
    cell_names: str = ""
    """Names the cells of `users`, in a network that has cells."""
    satellite_names: str = ""
    masked: int = 0
    """For how many of `users` the strongest satellite is not usable."""
    crowded: bool = False
    """Whether users that are out of range are also so close together that more power alone would not serve them."""
    room: int = 0
    """The total capacity of `satellites`, in links."""
    binding: tuple[str, ...] = ()
    """The limits on counts of links that are at fault."""
    extra_power_w: float | None = None
    """The total power that `satellites` lack."""
    power_factor: float | None = None
    """The factor by which their budgets would have to grow."""
    detail: str = ""
    """The whole finding, for the causes beams, output and unknown."""
    dropped: tuple[int, ...] = ()
    """The users that were shed so that the others have a plan."""
    dropped_names: str = ""
    could_share: bool = False
    """Whether the frame is a network without cells, whose users might share beams instead."""

    def explain(
        self, names: Mapping[str, str] | None = None, because: str = "", remedies: Sequence[str] | None = None
    ) -> str:
        """Return the cause, then the caller's sentence `because`, and then the given `remedies` or the usual ones.

        `names` gives the reader's names for min_rate, max_users, power_budget_w, max_links, max_handovers,
        deadline_s, antennas and cells.
        """
        *others, last = (self.remedies(names) if remedies is None else remedies) or [""]
        advice = ", ".join([*others, f"or {last}"]) if others else last
        verdict = f"No plan {'exists' if self.proved else 'was found'}{self.links and f' on {self.links}'}"
        sentences = [
            self.dropped_names and f"Dropped {self.dropped_names}. With everyone:",
            "No plan was found before the deadline."
            if self.cause == "deadline"
            else f"{verdict}: {self._finding(_Names(names or {}))}.",
            because,
            advice and f"{advice[0].upper()}{advice[1:]}.",
        ]
        return " ".join(filter(None, sentences))

    def unit_note(self, highest_rate: float, remedy: str = "divide a rate in Mbit/s by the bandwidth in MHz") -> str:
        """Return a sentence on the unit of `min_rate` if a rate is so high that it may be a bit rate, and else ""."""
        if highest_rate < (_IMPLAUSIBLE_RATE if self.cause in _CAUSES_AT_ANY_RATE else _HIGH_RATE):
            return ""
        return f"Note that min_rate is in bit/s/Hz, not in Mbit/s or bit/s, and {highest_rate:g} is high; {remedy}."

    @property
    def _power_helps(self) -> bool:
        return self.power_factor is not None and self.power_factor <= _LARGEST_USEFUL_FACTOR

    def _extra_power(self) -> str:
        decibels = 10 * math.log10(self.power_factor or 1)
        if not math.isfinite(self.extra_power_w or 0):
            return "1e+308 W more power"
        ratio = f" ({decibels:.{2 if decibels < 10 else 3}g} dB)" * math.isfinite(decibels)
        return f"{_watts(self.extra_power_w or 0)} more power{ratio}"

    def _nearest_miss(self) -> str:
        return f"The nearest miss needs about {self._extra_power()} on {self.satellite_names}"

    def _finding(self, name: _Names) -> str:
        users = self.user_names + f" in {self.cell_names}" * bool(self.cell_names)
        satellites, rate = self.satellite_names, name["min_rate"]
        match self.cause:
            case "unreachable" if self.links:
                return f"they leave {users} without a link that has any gain and power"
            case "unreachable" if self.masked == len(self.users):
                return f"every link that reaches {users} is marked as not usable"
            case "unreachable":
                return f"no satellite with room, power and a usable link reaches {users}"
            case "zero_mean":
                return (
                    f"mean is 0 on every usable pair of {users}, as in Rayleigh fading. The rate bound counts only "
                    "the mean of the channel as signal, so it is 0 at any power"
                )
            case "no_common_satellite" if self.links:
                return f"they leave {self.cell_names} without a link that all of the users there can use"
            case "no_common_satellite":
                return f"the users of {self.cell_names} have no usable satellite in common"
            case "too_few_links":
                who = self.cell_names or f"{len(self.users):,} " * (len(self.users) > 1) + users
                return f"too few links, as {who} can use only {satellites}, with room for {self.room:,} in all"
            case "scatter":
                return f"at any power, the channel's own variance keeps {users} below {rate}"
            case "out_of_range":
                also = ", and they are so crowded that their interference would ask for far more" * self.crowded
                return (
                    f"{users} cannot reach {rate} even with the whole power budget of {satellites}. "
                    f"That takes at least {self._extra_power()} in all{also}"
                )
            case "budgets":
                return f"the power budgets are too small. {self._nearest_miss()}"
            case "interference" if self._power_helps:
                return (
                    f"the users are crowded, and most of the power goes to overcome their interference, above all for "
                    f"{users}. {self._nearest_miss()}"
                )
            case "interference":
                return f"the users are crowded: interference keeps {users} below {rate}, and more power is no remedy"
        return self.detail or "the rates were not reached within the power budgets"

    def remedies(self, names: Mapping[str, str] | None = None) -> list[str]:
        """Return the changes that would help, as clauses, with the most promising first."""
        name = _Names(names or {})
        whom = self.user_names if self.cause == "budgets" else "them"  # The other findings already name the users.
        lower = f"lower {name['min_rate']}{f' for {whom}' * bool(self.users)}"
        power, counts = f"raise {name['power_budget_w']}", [f"raise {name[limit]}" for limit in self.binding]
        unmask = ["make the stronger links usable"] * (self.masked > 0)
        share = [f"let neighbours share beams with {name['cells']}"] * self.could_share
        through = f" with {name['cells']}" * ("cells" in name)
        match self.cause:
            case "deadline":
                return [f"raise {name['deadline_s']}"]
            case "unreachable" if self.links:
                return counts
            case "unreachable":
                return [*["make a link usable"] * (self.masked > 0), *counts, "add satellites", "drop those users"]
            case "zero_mean":
                return ["give mean the line-of-sight amplitude", "put a known channel in response with mean 1"]
            case "no_common_satellite":
                return [f"form smaller cells{through}", *unmask, *counts, "drop some of those users"]
            case "too_few_links":
                larger = [f"form larger cells{through}"] * bool(self.cell_names)
                return [*share, *larger, *counts, "add satellites", "drop users"]
            case "scatter":
                return [lower, *counts]
            case "out_of_range" | "budgets" if not self.crowded:
                return [*unmask, f"{power} there", *counts, lower]
            case "interference" | "out_of_range":
                helps = self._power_helps and not self.crowded
                return [*share, lower, "drop some of them", f"add {name['antennas']}", *counts, *[power] * helps]
            case "unknown":
                return [lower, power]
        return []


TOO_LATE = Obstacle(cause="deadline")
