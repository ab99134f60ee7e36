"""A map of the flux that one frame's beams put on the ground."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from leofast._checks import Floats
from leofast.planning import Plan
from leofast.reports.basemap import credit_coasts, ground_for
from leofast.reports.links import link_pairs, satellite_loads
from leofast.reports.records import Footprints, PlannedFrame, receiving
from leofast.reports.style import BLACK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_FOOTPRINTS = (
    "the flux on the ground needs the run's beams and the scenario's own array; "
    "run the scenario again with beams=True, and with no channel function that changes the number of antennas"
)
_RANGE_DB = 30
_FRAMING_BEAMS = 30
_PIXELS = 4_000, 60_000
_MULTIPLICATIONS = 2e9  # Between those limits, the picture has as many pixels as this work allows.
_NUMBERS_PER_BATCH = 2**21


def draw_flux(figure: Figure, index: int, frame: PlannedFrame) -> None:
    """Draw the highest flux density of any one satellite, around the users and the outlines of their beams."""
    if frame._snapshot is None:
        raise ValueError(_NO_FOOTPRINTS)
    snapshot, plan, links = frame._snapshot(), frame.plan, len(link_pairs(frame.plan))
    some = np.arange(0, links, 1 + links // _FRAMING_BEAMS)
    outlines = snapshot._beam_outlines(plan, some).reshape(-1, 2) if links else np.empty((0, 2))
    ground = ground_for(np.vstack([frame.user_lat_lon_deg, outlines[np.isfinite(outlines).all(axis=1)]]))
    (low, high), size = ground.corners, np.ptp(ground.corners, axis=0)
    figure.set_size_inches(8.5, 1.1 + 6.5 * size[1] / size[0])
    axes = figure.subplots()
    ground.draw(axes)
    for shores in axes.collections[::2]:  # The usual pale outlines would not show through the colours.
        shores.set(edgecolor=BLACK, linewidth=1.2)
    credit_coasts(axes)
    title = f"Frame {index}, {frame.time:%Y-%m-%d %H:%M:%S} UTC: "
    if not links:
        axes.set_title(title + "no beams")
        return

    def grid(pixels: float) -> Floats:
        counts = np.ceil(size * np.sqrt(pixels / size.prod())).astype(int)
        across, up = (low[axis] + size[axis] * (np.arange(count) + 0.5) / count for axis, count in enumerate(counts))
        return ground.places(np.dstack(np.meshgrid(across, up)))

    in_sight = satellite_loads(plan) @ np.isfinite(snapshot.flux_density(plan, grid(100).reshape(-1, 2)))
    places = grid(np.clip(_MULTIPLICATIONS / ((1 + in_sight.mean()) * (100 + plan.beams.shape[-1])), *_PIXELS))
    flux_db = _highest_db(snapshot, plan, places.reshape(-1, 2)).reshape(places.shape[:2])

    # A beam may be narrower than a pixel, so a pixel with users shows the flux at one of them if that is higher.
    served = frame.user_lat_lon_deg[receiving(frame)]
    points = ground.project(served)
    pixels = ((points - low) / size * flux_db.shape[::-1]).astype(int)
    held, first = np.unique(np.ravel_multi_index(tuple(pixels.T[::-1]), flux_db.shape, mode="clip"), return_index=True)
    flux_db.flat[held] = np.maximum(flux_db.flat[held], _highest_db(snapshot, plan, served[first]))

    least_db = flux_db.max() - _RANGE_DB
    shown = np.ma.masked_less(flux_db, least_db)
    image = axes.imshow(shown, "magma_r", origin="lower", extent=(low[0], high[0], low[1], high[1]), vmin=least_db)
    image.set(alpha=0.7, zorder=0.6, interpolation="nearest")
    if len(points) <= 300 and len(held) > 0.5 * len(points):
        axes.plot(*points.T, "o", color="white", mec=BLACK, mew=0.4, ms=4 if len(points) <= 40 else 2, label="User")
        figure.legend(loc="outside lower center")
    figure.colorbar(image, label="Flux density (dB(W/m²) per MHz)", shrink=0.8)
    axes.set_title(title + "the flux of the strongest satellite")


def _highest_db(snapshot: Footprints, plan: Plan, places: Floats) -> Floats:
    batches = np.array_split(places, 1 + len(places) * len(plan.satellite_ids) // _NUMBERS_PER_BATCH)
    return np.concatenate([snapshot.flux_density(plan, batch).max(axis=0) for batch in batches])
