"""Letting a user's function change or replace the channel of each frame."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import starmap
from typing import Any

import numpy as np

from leofast._checks import Floats
from leofast.radio.channel import Channel
from leofast.radio.network import Network
from leofast.readers.problems import warn
from leofast.scenario.scenario import Scenario
from leofast.scenario.simulation.world import Snapshot, World

_STREAM = int.from_bytes(b"channel")  # This keeps the function's draws independent of all others with the same seed.


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameContext:
    """What a channel function is told about a frame with L satellites and U users.

    Attributes:
        scenario: the settings, with the values of this point of a sweep.
        trial: the number of the trial, counted from 0.
        index: the number of the frame, counted from 0.
        time: the frame's time, as a `datetime` in UTC.
        satellite_lat_lon_deg: (L,2) latitudes and longitudes in degrees.
        user_lat_lon_deg: (U,2) latitudes and longitudes in degrees.
        rng: a NumPy generator whose draws depend only on the scenario's seed, the trial and the frame.
    """

    scenario: Scenario
    trial: int
    index: int
    time: datetime
    satellite_lat_lon_deg: Floats
    user_lat_lon_deg: Floats
    rng: "np.random.Generator"


ChannelFunction = Callable[[Any, FrameContext], Any]
"""A function that takes the scenario's channel or network and returns the one to plan."""


def check_channel_function(function: object) -> None:
    """Refuse anything but a function or None."""
    if function is not None and not callable(function):
        raise TypeError(f"channel must be a function (channel, frame) -> channel, not {type(function).__name__}")


def snapshots(world: World, trial: int, function: ChannelFunction | None) -> Iterator[Snapshot]:
    """Yield the frames of a trial as they are needed, each with the channel that `function` returns for it."""
    check_channel_function(function)
    if function is None:
        return iter(world.snapshots(trial))

    def changed(index: int, snapshot: Snapshot) -> Snapshot:
        frame = FrameContext(
            scenario=world.scenario,
            trial=trial,
            index=index,
            time=snapshot.time,
            satellite_lat_lon_deg=snapshot.satellite_lat_lon_deg,
            user_lat_lon_deg=snapshot.user_lat_lon_deg,
            rng=np.random.default_rng(np.random.SeedSequence(world.scenario.seed, spawn_key=(_STREAM, trial, index))),
        )
        try:
            return replace(snapshot, channel=_checked(function(snapshot.channel, frame), snapshot.channel))
        except Exception as error:
            error.add_note(f"in frame {index} of trial {trial}, from the channel function")
            raise

    return starmap(changed, enumerate(world.snapshots(trial)))


def _checked(returned: object, original: Channel | Network) -> Any:
    """Return the new channel under the identifiers of the frame, by which links are kept from one to the next."""
    if not isinstance(returned, Channel | Network):
        raise TypeError(f"the channel function must return a Channel or a Network, not {type(returned).__name__}")
    for name in ("satellite_ids", "user_ids"):
        own, wanted = getattr(returned, name), getattr(original, name)
        if own == wanted:
            continue
        if own != tuple(range(len(wanted))):
            raise ValueError(
                f"the channel function must keep the frame's {len(wanted)} {name} and their order; "
                "to take a satellite out, make its pairs unusable"
            )
        returned = replace(returned, **{name: wanted})
    for name, setting in (("cells", "cell_km"), ("pointing", "dish_m")):
        if getattr(returned, name) is None and getattr(original, name) is not None:
            remedy = "change the network with dataclasses.replace, which keeps the rest"
            warn([f"the channel function's result has no {name}, so {setting} has no effect; {remedy}"])
    is_unnamed = returned.cell_ids == tuple(range(returned.num_cells))
    if isinstance(returned, Network) and is_unnamed and np.array_equal(returned.cells, original.cells):  # type: ignore[arg-type]
        return replace(returned, cell_ids=original.cell_ids)
    return returned
