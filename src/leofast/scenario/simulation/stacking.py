"""Building several small frames in one pass.

NumPy takes longer to start an operation than to apply it to a hundred pairs. The satellites of consecutive frames are
therefore stacked, as if they belonged to one frame, and so are the users of consecutive trials. Each pair still gets
exactly the numbers that it would get alone.
"""

from collections.abc import Callable, Iterator, Sequence
from weakref import WeakKeyDictionary

import numpy as np

from leofast import _checks
from leofast._checks import Floats
from leofast.orbits.serving import ServingSet
from leofast.orbits.sight import Sight, Terminals
from leofast.radio.channel import PER_PAIR, Channel
from leofast.radio.downlink import Downlink
from leofast.scenario.configuration.settings import Settings, gives_networks
from leofast.scenario.simulation.draws import Draws

_MOST_RESPONSE_ENTRIES = 2**14  # A frame keeps the whole stack in memory.
_MOST_STACKED_TRIALS = 8
_MOST_KEPT_STACKS = 64  # A stack takes some hundred kilobytes, and a sweep may have thousands of worlds.
_stacks: "WeakKeyDictionary[object, tuple[range, Stack]]" = WeakKeyDictionary()


def frames_per_stack(scenario: Settings) -> int:
    """Return how many frames of a resolved scenario to build at once."""
    if gives_networks(scenario):
        return 1
    satellites, users = int(scenario.num_satellites), int(scenario.num_users)
    antennas = scenario.array_rows * scenario.array_columns
    return max(1, min(_checks.MAX_SATELLITES // satellites, _MOST_RESPONSE_ENTRIES // (satellites * users * antennas)))


class Stack:
    """The frames from `first` on, in one trial for each of `draws`. `users` holds those trials' users in turn."""

    def __init__(
        self, downlink: Downlink, first: int, sets: Sequence[ServingSet], users: Terminals, draws: Sequence[Draws]
    ) -> None:
        ids = np.array([serving.ids for serving in sets])
        stack = ServingSet(
            tuple(range(ids.size)),
            np.concatenate([serving.position_m for serving in sets]),
            np.concatenate([serving.body_axes for serving in sets]),
        )
        satellite, user = np.arange(ids.size)[:, None], np.arange(len(users.ids)).reshape(len(draws), 1, -1)
        uniform = np.stack([each.frames(first, ids, user.shape[2]) for each in draws])
        sight = Sight.of(stack, users, satellite, user)
        usable = downlink.usable(sight, stack, users, satellite, user)
        self._per_pair = sight.direction, *downlink._moments(sight, users, user, uniform), usable, sight.distance_m
        self._downlink, self._sets, self._users, self._count = downlink, sets, users, user.shape[2]
        self._below = _checks.frozen(users.earth.lat_lon_deg(stack.position_m))

    def users(self, place: int) -> Terminals:
        """Return the users of one of the trials."""
        users, own = self._users, slice(place * self._count, (place + 1) * self._count)
        return Terminals(users.earth, users.ids[own], users.lat_lon_deg[own], users.position_m[own], users.up[own])

    def frames(self, place: int = 0) -> Iterator[tuple[Channel, Floats]]:
        """Yield the channel and the places below the satellites, for each frame of one of the trials."""
        direction, mean, variance, usable, distance_m = (array[place] for array in self._per_pair)
        downlink, ids = self._downlink, self._users.ids[: self._count]
        model = downlink.asynchronous, downlink.phase_error_rad
        response = downlink.array.response(direction)
        whole = Channel(response, mean, variance, downlink.noise_w, None, ids, usable, distance_m, *model)
        for at, serving in enumerate(self._sets):
            rows = slice(at * len(serving.ids), (at + 1) * len(serving.ids))
            channel = object.__new__(Channel)  # The whole has been checked, and its read-only arrays can be shared.
            vars(channel).update(vars(whole), satellite_ids=serving.ids)
            vars(channel).update({name: getattr(whole, name)[rows] for name in PER_PAIR})
            yield channel, self._below[rows]


def stacked_trial(world: object, trial: int, build: Callable[[range], Stack]) -> tuple[Stack, int]:
    """Return a stack with a world's trial, and its place there. Stacks grow while trials are asked for in order."""
    trials, stack = _stacks.get(world, (range(0), None))
    if stack is None or trial not in trials:
        size = min(2 * len(trials), _MOST_STACKED_TRIALS) if trials and trial == trials.stop else 1
        trials = range(trial, trial + size)
        stack = build(trials)
        if world in _stacks or len(_stacks) < _MOST_KEPT_STACKS:
            _stacks[world] = trials, stack
    return stack, trials.index(trial)
