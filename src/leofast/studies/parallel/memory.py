"""How much memory a trial needs, and how much there is."""

import math
import os
from contextlib import suppress
from pathlib import Path

from leofast.radio.channel import Channel
from leofast.radio.network import Network

WORKER_BYTES = 150 * 10**6
"""The size of a process that has loaded Python and the libraries."""

# These are measured peaks, rounded up.
_BYTES_TO_HOLD_A_PAIR = 60
_BYTES_TO_PLAN_A_PAIR = 250
_BYTES_PER_GRAM_ENTRY = 32
_BYTES_PER_PAIR_AND_ARRAY_SIDE = 14  # Planning cells takes this for each antenna along one side of a square array.
_COPIES_OF_BEAMS_TO_PLAN = 4
_LINKS_PER_CELL = 1.5


def trial_bytes(channel: Channel | Network, look_ahead: int, methods: int) -> int:
    """Estimate the peak of a trial with frames like this one, beyond `WORKER_BYTES`."""
    pairs, users = channel.mean.size, channel.num_users
    frame = _BYTES_TO_HOLD_A_PAIR * pairs + getattr(channel.response, "nbytes", 0)
    frame += channel.pointing.directions.nbytes if channel.pointing else 0
    beams = 16 * channel.num_antennas * (_LINKS_PER_CELL * channel.num_cells if isinstance(channel, Network) else pairs)
    solver = _BYTES_TO_PLAN_A_PAIR * pairs + (0 if channel.asynchronous else _BYTES_PER_GRAM_ENTRY * pairs * users)
    if channel.cells is not None:
        solver += _BYTES_PER_PAIR_AND_ARRAY_SIDE * pairs * math.isqrt(channel.num_antennas)
    return int((2 + look_ahead) * frame + solver + (_COPIES_OF_BEAMS_TO_PLAN + methods) * beams)


def available_bytes(root: Path = Path("/")) -> int | None:
    """Return the memory that new processes can take, within a container's limit; None if the system does not say."""
    found = []
    with suppress(OSError, ValueError, KeyError):
        found.append(1024 * _numbers(root / "proc/meminfo")["MemAvailable:"])
    for folder, limit, usage, cache in _control_groups(root):
        with suppress(OSError, ValueError, KeyError):
            used = int((folder / usage).read_text()) - _numbers(folder / "memory.stat")[cache]
            found.append(int((folder / limit).read_text()) - used)
    if not found:
        with suppress(AttributeError, OSError, ValueError):
            found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2)
    return min(found, default=None)


def _control_groups(root: Path) -> list[tuple[Path, str, str, str]]:
    """Return the groups that hold this process, each with the names of its limit, its use and its idle file cache."""
    groups = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            path = Path(name.lstrip("/"))
            for folder in (root / "sys/fs/cgroup" / controller / level for level in (path, *path.parents)):
                if not controller:
                    groups.append((folder, "memory.max", "memory.current", "inactive_file"))
                elif controller == "memory":
                    groups.append((folder, "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"))
    return groups


def _numbers(path: Path) -> dict[str, int]:
    return {name: int(number) for name, number, *_ in map(str.split, path.read_text().splitlines())}


def gigabytes(size: float) -> str:
    """Return a size in bytes as people read it."""
    return f"{size / 1e9:.1f} GB"
