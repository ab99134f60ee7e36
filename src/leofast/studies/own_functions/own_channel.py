"""Letting a user's function change or replace the channel of each frame."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import starmap
from typing import Any

import numpy as np

from leofast.radio.channel import Channel
from leofast.radio.network import Network
from leofast.readers.problems import warn
from leofast.scenario.simulation.world import Snapshot, World
from leofast.studies.own_functions.frame_context import FrameContext, contexts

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
    context = contexts(world, trial, b"channel")

    def changed(index: int, snapshot: Snapshot) -> Snapshot:
        frame = context(index, snapshot)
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
