"""From Algorithm 1's last iterate to a schedule, by the rule of csrc/search/reweighted.cpp."""

import numpy as np

from leofast._checks import Flags, Floats
from leofast.planning.model.frame import Frame

_LEAST_PORTION = 0.01  # A link with a smaller share of its user's power counts as switched off by the reweighting.


def _has_slack(frame: Frame, links: Flags, satellite: int, user: int) -> bool:
    own, kept = links[satellite], frame.kept[satellite]
    return bool(
        own.sum() < frame.max_users[satellite] and (kept[user] or (own & ~kept).sum() < frame.max_handovers[satellite])
    )


def _matching(frame: Frame, portion: Floats, gains: Floats) -> Flags:
    """Give each user one link by bipartite matching, starting with the weakest user.

    A user takes the satellite with spare capacity that carries most of its power. If all are full, other users are
    moved along an augmenting path.
    """
    links = np.zeros(portion.shape, bool)
    users = np.flatnonzero(frame.min_rate > 0)
    amplitude = np.abs(frame.channel.mean) * np.linalg.norm(frame.dense.response, axis=2)
    order = users[np.argsort(amplitude.sum(0)[users] / frame.min_rate[users], kind="stable")]

    def frees_capacity(satellite: int, user: int, moved: set[int]) -> bool:
        for other in order[links[satellite, order]]:
            without = links & (np.arange(frame.min_rate.size) != other)
            if other not in moved and _has_slack(frame, without, satellite, user) and place(other, moved):
                return True
        return False

    def place(user: int, moved: set[int]) -> bool:
        moved.add(user)
        preferred = [int(at) for at in np.argsort(-portion[:, user], kind="stable") if gains[at, user] > 0]
        preferred = [at for at in preferred if not links[at, user]]
        chosen = next((at for at in preferred if _has_slack(frame, links, at, user)), None)
        if chosen is None:
            chosen = next((at for at in preferred if frees_capacity(at, user, moved)), None)
        if chosen is not None:
            links[:, user] = np.arange(len(links)) == chosen
        return chosen is not None

    for user in order:
        place(user, set())
    return links


def rounded_links(frame: Frame, power_w: Floats) -> Flags:
    """Give every user one link, and then fill each satellite with its strongest beams, of (L,U) `power_w`.

    A beam that the reweighting has switched off is added only if its link is kept, or if it would save more than the
    handover fee.
    """
    gains, user_power_w = frame.link_gains(), power_w.sum(0)
    with np.errstate(invalid="ignore"):  # A user that needs no rate gets NaN, and so no link.
        portion = power_w / user_power_w
        live = portion > _LEAST_PORTION
        saving_w = (1 - frame.limits.handover_fraction) * user_power_w * gains / ((gains * live).sum(0) + gains)
    links = _matching(frame, portion, gains)
    wanted = (live | ((portion > 0) & (frame.kept | (saving_w > frame.limits.handover_power_w)))) & ~links
    for satellite, user in np.argwhere(wanted)[np.argsort(-power_w[wanted], kind="stable")]:
        links[satellite, user] = (
            _has_slack(frame, links, satellite, user) and links[:, user].sum() < frame.max_links[user]
        )
    return links
