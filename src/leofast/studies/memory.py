"""How much memory a trial needs, and how much there is."""

import os
from contextlib import suppress
from pathlib import Path

from leofast.radio.channel import Channel
from leofast.radio.network import Network

WORKER_BYTES = 150 * 10**6
"""A process with Python and the libraries loaded."""

_BYTES_TO_HOLD_A_PAIR = 80
_BYTES_TO_PLAN_A_PAIR = 400
_COPIES_OF_RESPONSES_TO_PLAN = 8


def trial_bytes(channel: Channel | Network, look_ahead: int, methods: int) -> int:
    """Estimate the peak of a trial with frames like this one, beyond `WORKER_BYTES`."""
    pairs, responses = channel.mean.size, getattr(channel.response, "nbytes", 0)
    beams = 16 * channel.num_antennas * 4 * channel.num_users if isinstance(channel, Network) else responses
    frame = _BYTES_TO_HOLD_A_PAIR * pairs + responses
    planning = _BYTES_TO_PLAN_A_PAIR * pairs + _COPIES_OF_RESPONSES_TO_PLAN * beams
    return int(planning + (2 + look_ahead) * frame + methods * beams)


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
