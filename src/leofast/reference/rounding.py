"""From Algorithm 1's last iterate to a schedule, by the rule of csrc/search/reweighted.cpp."""

import numpy as np

from leofast._checks import Flags, Floats
from leofast.planning.model.frame import Frame

_LEAST_PORTION = 0.01  # a link with less of its user's power has been weighted away


def _has_room(frame: Frame, links: Flags, satellite: int, user: int) -> bool:
    own, kept = links[satellite], frame.kept[satellite]
    return bool(
        own.sum() < frame.max_users[satellite] and (kept[user] or (own & ~kept).sum() < frame.max_handovers[satellite])
    )


def _cover(frame: Frame, portion: Floats, gains: Floats) -> Flags:
    """Give each user, the weakest first, its favourite satellite with room, moving others aside where needed."""
    links = np.zeros(portion.shape, bool)
    users = np.flatnonzero(frame.min_rate > 0)
    amplitude = np.abs(frame.channel.mean) * np.linalg.norm(frame.dense.response, axis=2)
    order = users[np.argsort(amplitude.sum(0)[users] / frame.min_rate[users], kind="stable")]

    def makes_room(satellite: int, user: int, moved: set[int]) -> bool:
        for other in order[links[satellite, order]]:
            without = links & (np.arange(frame.min_rate.size) != other)
            if other not in moved and _has_room(frame, without, satellite, user) and place(other, moved):
                return True
        return False

    def place(user: int, moved: set[int]) -> bool:
        moved.add(user)
        liked = [int(at) for at in np.argsort(-portion[:, user], kind="stable") if gains[at, user] > 0]
        liked = [at for at in liked if not links[at, user]]
        chosen = next((at for at in liked if _has_room(frame, links, at, user)), None)
        if chosen is None:
            chosen = next((at for at in liked if makes_room(at, user, moved)), None)
        if chosen is not None:
            links[:, user] = np.arange(len(links)) == chosen
        return chosen is not None

    for user in order:
        place(user, set())
    return links


def rounded_links(frame: Frame, power_w: Floats) -> Flags:
    """Give every user one link, and then fill each satellite with its strongest beams, of (L,U) `power_w`.

    A beam that has been weighted away fills spare room only if it is kept, or if it would repay a handover.
    """
    gains, user_power_w = frame.link_gains(), power_w.sum(0)
    with np.errstate(invalid="ignore"):  # a user that needs no rate has NaN, and so no link
        portion = power_w / user_power_w
        live = portion > _LEAST_PORTION
        saving_w = (1 - frame.limits.handover_fraction) * user_power_w * gains / ((gains * live).sum(0) + gains)
    links = _cover(frame, portion, gains)
    wanted = (live | ((portion > 0) & (frame.kept | (saving_w > frame.limits.handover_power_w)))) & ~links
    for satellite, user in np.argwhere(wanted)[np.argsort(-power_w[wanted], kind="stable")]:
        links[satellite, user] = (
            _has_room(frame, links, satellite, user) and links[:, user].sum() < frame.max_links[user]
        )
    return links
