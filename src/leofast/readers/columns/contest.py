"""Choose the identifier.

The holder is the column with the most preferred name, and the other candidates are its rivals. The holder is chosen
unless grouping the rows by a rival gives more plausible tracks of moving vehicles.
"""

from typing import NamedTuple

import numpy as np

from leofast.orbits.earth import DAY_S
from leofast.readers.columns.identifiers import GENERIC, LABEL, REGISTERED, SOME_ID, SUBJECT, UNKNOWN, Candidate
from leofast.readers.columns.names import Choices
from leofast.readers.columns.time_values import OTHER_NUMBERS, TIME_WORDS
from leofast.readers.columns.tracks import MANY_ROWS, Sample
from leofast.readers.problems import quoted
from leofast.readers.roles import advice
from leofast.readers.tables.table import is_empty, numbers

_COULD_BE_TRACKS = "though the rows have different times and could be tracks"
_MOST_CANDIDATES = 30
_MEASUREMENT = r"[-+]?\d*[.,]\d*[1-9]\d*|[-+]?\d+[.,]0+|-\d+|true|false|yes|no|.{65,}"
_LIKE_A_TIME = r".*\d[:h]\d\d.*|.*(?:19|20)\d\d\D+\d+\D+\d.*|.*\d\D+(?:19|20)\d\d\D+\d.*|\d{8}\D\d{4}.*"
_OPENING_HOURS = r"\D*\d\d?:\d\d[^:\d]+\d\d?:\d\d\D*"
_SHORT_STEP_M = 30_000.0  # A ship covers this in about an hour.
_CODE = r"\w*code|key|ref|ident|iata|icao"


class _Verdict(NamedTuple):
    chosen: Candidate | None  # None means that each row is a user.
    doubt: str = ""


def _though(other: Candidate, does: str) -> str:
    return f"though {quoted(other.name.text)} {does}"


def _subject_against_rows(holder: Candidate | None, rival: Candidate) -> _Verdict | None:
    """The holder never repeats, and the rival is named like a vehicle's identifier."""
    tracks, counts = rival.tracks, holder is None or holder.numbers_rows
    equals = holder is not None and holder.trust == SUBJECT
    if not tracks.repeats:  # The first rows of a long log may all belong to different users.
        return _Verdict(rival) if counts or (not equals and len(tracks.groups) >= MANY_ROWS) else None
    if tracks.clashing or not (counts or tracks.possible) or (equals and not tracks.evident):
        return _Verdict(holder, _though(rival, "repeats"))
    owns = rival.name.has(r"(?:user|subscriber)\w*")  # A subscriber may own several terminals.
    sure = tracks.possible and (counts or rival.trust == REGISTERED or (tracks.evident and not owns))
    return _Verdict(rival, "" if sure else "as it repeats")


def _label_against_rows(holder: Candidate | None, rival: Candidate, sample: Sample) -> _Verdict | None:
    """The holder never repeats, and the rival's name says little or nothing, so its values must show tracks."""
    tracks, counts = rival.tracks, holder is None or holder.numbers_rows
    if rival.trust >= LABEL:
        believable = tracks.possible or (tracks.groups.max() > 0 and not tracks.clashing)
        wins = tracks.evident or (counts and believable and tracks.moves and tracks.repeats >= 0.2)
    elif rival.trust == SOME_ID:
        wins = tracks.evident
    else:
        # A column that changes slowly, such as a count of satellites, cuts a single track into pieces that each look
        # like a track.
        cuts_one = sample.as_one.possible and sample.as_one.step_m < 1.5 * tracks.step_m
        could_identify = holder is None or rival.name.bare.endswith("id") or rival.mostly(r".*\d.*")
        wins = tracks.evident and not cuts_one and could_identify
    if wins:
        return _Verdict(rival, "as it repeats along tracks")
    return _Verdict(holder, _though(rival, "repeats, perhaps along tracks")) if counts and tracks.clustered else None


def _against_tracks(holder: Candidate, rival: Candidate) -> _Verdict | None:
    """The holder repeats too."""
    mine, theirs = holder.tracks, rival.tracks
    if rival.trust < (SUBJECT if mine.possible else LABEL) or theirs.groups_like(mine):
        return None
    if theirs.repeats:
        wins = theirs.step_m < mine.step_m / 2 or rival.trust == REGISTERED or holder.trust < GENERIC <= rival.trust
    elif rival.trust >= SUBJECT:
        wins = mine.clashing or (holder.trust < GENERIC and not mine.possible)
    else:
        return None
    winner, loser = (rival, holder) if wins and not theirs.clashing else (holder, rival)
    return _Verdict(winner, _though(loser, "groups the rows otherwise"))


def _unchallenged(holder: Candidate | None, sample: Sample) -> _Verdict:
    if holder and holder.tracks.repeats:
        if holder.trust < GENERIC and not holder.tracks.possible:
            return _Verdict(holder, "though its rows jump faster than any vehicle")
        weak = holder.is_attribute or holder.name.has("trip")
        return _Verdict(holder, "for want of a better" if weak else "")
    if sample.surely_timed and len(np.unique(sample.seconds)) > 1:
        one = sample.as_one
        if holder is None or (holder.numbers_rows and one.possible and one.step_m < 10_000 and len(one.groups) >= 5):
            return _Verdict(holder, _COULD_BE_TRACKS)
    return _Verdict(holder)


def _in_log(holder: Candidate | None, rivals: list[Candidate], sample: Sample) -> _Verdict:
    if holder and holder.trust == REGISTERED:
        return _Verdict(holder)
    for rival in sorted(rivals, key=lambda one: -one.trust):
        if rival is holder or rival.is_attribute or rival.tracks.filled < 0.5:
            continue
        if holder and holder.tracks.repeats:
            verdict = _against_tracks(holder, rival)
        elif rival.trust >= SUBJECT:
            verdict = _subject_against_rows(holder, rival)
        else:
            verdict = None if holder and holder.trust == SUBJECT else _label_against_rows(holder, rival, sample)
        if verdict:
            return verdict
    return _unchallenged(holder, sample)


def _in_list(holder: Candidate | None, rivals: list[Candidate]) -> _Verdict:
    """With no time there is no latest row, so a rival that repeats can only be pointed out."""
    rival = next((one for one in rivals if one.trust >= SUBJECT and one.tracks.moves), holder)
    if rival is holder or not rival or (holder and holder.trust == REGISTERED):
        return _Verdict(holder)
    return _Verdict(holder, _though(rival, "repeats, as no column is a time"))


def _is_filled(candidate: Candidate, sample: Sample) -> bool:
    filled = candidate.tracks.filled
    return filled >= 0.5 or (filled > 0 and candidate.trust == REGISTERED and sample.timed)


def _is_shared_label(candidate: Candidate, sample: Sample) -> bool:
    """Several places of a list may have one name."""
    if candidate.trust > LABEL or not candidate.tracks.moves:
        return False
    return not sample.surely_timed and not (sample.timed and candidate.tracks.evident)


def _passed_over(ahead: list[Candidate], chosen: Candidate | None, sample: Sample) -> str:
    """Say why a column with a better name was not taken, if a reader would wonder."""
    for one in ahead:
        name = quoted(one.name.text)
        if _is_shared_label(one, sample) and not one.is_attribute and (chosen is None or chosen.numbers_rows):
            return f"as {name} repeats and no column is plainly a time"
        blank = is_empty(sample.block.text(one.at)).all()
        if not _is_filled(one, sample) and one.trust >= (SUBJECT if blank else GENERIC):
            return f"as {name} has no value in most rows"
    return ""


def _runs_along(column: Candidate, rival: Candidate, sample: Sample) -> bool:
    """Tell whether a column's numbers rise within each of the rival's groups, and do not merely count the rows."""
    values, order = numbers(sample.block.text(column.at)), np.argsort(rival.tracks.groups, kind="stable")
    with np.errstate(all="ignore"):
        steps = np.diff(values[order])[np.diff(rival.tracks.groups[order]) == 0]
        return bool(len(steps) > 1 and (steps > 0).all() and np.ptp(np.diff(values)) > 0)


def _unread_log(holder: Candidate | None, columns: list[Candidate], sample: Sample) -> str:
    """Each row is about to become a user. Say so if the table may be a log whose columns were not understood."""
    columns = [one for one in columns if one is not holder][: 2 * _MOST_CANDIDATES]
    if any(one.mostly(r"\D+") and one.tracks.filled == 1 and not one.tracks.repeats for one in columns):
        return ""  # Every row has a name of its own, so this is a list of places.
    others = [one for one in columns if not one.is_attribute and not one.mostly(f"{_MEASUREMENT}|{_LIKE_A_TIME}")]
    rivals = [one for one in others if one.tracks.moves and one.tracks.repeats >= 0.2]
    close = [one for one in rivals if one.tracks.step_m < _SHORT_STEP_M]
    if sample.timed:
        is_brief = 0 < np.nanmax(sample.seconds, initial=-np.inf) - np.nanmin(sample.seconds, initial=np.inf) < DAY_S
        found = (one for one in close if is_brief and one.tracks.possible and not one.tracks.clashing)
        return next((_though(one, "repeats, perhaps along tracks") for one in found), "")
    for time in (one for one in columns if one.tracks.groups.max(initial=0) > 0 and not one.name.has(OTHER_NUMBERS)):
        is_written = time.mostly(_LIKE_A_TIME) and not time.mostly(_OPENING_HOURS)
        is_named = time.name.has(TIME_WORDS) and not time.name.has("zone|tz|timezone")
        for rival in (one for one in rivals if one is not time and not one.tracks.groups_like(time.tracks)):
            is_track = rival in close and rival.tracks.clustered
            if is_written or (is_track and (is_named or _runs_along(time, rival, sample))):
                return _though(rival, f"repeats and {quoted(time.name.text)} may be a time that cannot be read")
        if holder is None and is_written and is_named:
            return _though(time, "may be a time that cannot be read")
    return ""


def _verdict(sample: Sample, choices: Choices) -> _Verdict:
    candidates = [Candidate(at, choices.names[at], sample) for at in choices.free() if at != sample.part]
    named = sorted((one for one in candidates if one.trust > UNKNOWN), key=Candidate.order)[:_MOST_CANDIDATES]
    usable = [one for one in named if _is_filled(one, sample) and not _is_shared_label(one, sample)]
    usable = usable or [one for one in named if one.tracks.filled and one.trust >= GENERIC]
    if not usable and not sample.timed and any(_is_shared_label(one, sample) and not one.is_attribute for one in named):
        codes = (one for one in candidates if one.name.has(_CODE) and not one.is_attribute)
        usable = [one for one in codes if one.tracks.filled == 1 and not one.tracks.repeats][:1]
        named = usable + [one for one in named if one not in usable]
    holder = next(iter(usable), None)
    # Prefer a column that is filled in every row, so that a place without a name is not skipped.
    if holder and holder.trust <= LABEL and not holder.tracks.repeats:
        holder = next((one for one in usable if one.tracks.filled == 1 and not one.tracks.repeats), holder)
    if sample.timed:
        unnamed = [one for one in candidates if one.trust == UNKNOWN and not one.is_attribute][:_MOST_CANDIDATES]
        unnamed = [one for one in unnamed if (not holder or holder.numbers_rows) and not one.mostly(_MEASUREMENT)]
        unnamed.sort(key=lambda one: (one.tracks.step_m, -one.tracks.repeats))
        chosen, doubt = _in_log(holder, usable + unnamed, sample)
    else:
        chosen, doubt = _in_list(holder, usable)
    ahead = named[: named.index(holder)] if holder else named
    if sample.timed and chosen and chosen.numbers_rows:
        ahead += [one for one in named if one.trust >= SUBJECT]
    doubt = doubt or _passed_over(ahead, chosen, sample)
    if not doubt and (chosen is None or chosen.numbers_rows) and not any(one.trust == LABEL for one in usable):
        doubt = _unread_log(chosen, candidates, sample)
    return _Verdict(chosen, doubt)


def choose_identifier(sample: Sample, choices: Choices, as_tracks: bool) -> Candidate | None:
    """Return the column that says whose each row is, or None if each row is a user, or all rows are one track."""
    if "id" in choices.named:
        return None if (at := choices.named["id"]) is None else Candidate(at, choices.names[at], sample)
    chosen, doubt = _verdict(sample, choices)
    if as_tracks and doubt == _COULD_BE_TRACKS:
        return None
    if doubt:
        otherwise = "took all rows for one track" if as_tracks else "took each row for a user"
        took = f"took {choices.quoted(chosen.at)} for the identifier" if chosen else otherwise
        choices.doubts.append(f"{took}, {doubt}; to confirm or change that, {advice('id')}")
    return chosen
