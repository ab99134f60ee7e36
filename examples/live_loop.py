"""Schedule moving ships on a real constellation, frame after frame, with a deadline and a restart file.

python examples/live_loop.py starlink.tle --state scheduler.npz
"""

import argparse
from datetime import timedelta
from pathlib import Path

import leofast as lf

FRAME = timedelta(seconds=30)
LOOK_AHEAD = 3
# Latitude and longitude at the start, and degrees north and east per hour. A real loop reads its AIS feed instead.
SHIPS = {
    "ferry": (25.5, -84.0, 0.3, 0.1),
    "tanker": (24.0, -86.5, 0.0, -0.2),
    "trawler": (26.5, -86.0, -0.1, 0.0),
    "rescue": (23.8, -83.5, 0.4, -0.3),
}


def positions(elapsed: timedelta) -> dict[str, tuple[float, float]]:
    hours = elapsed / timedelta(hours=1)
    return {name: (lat + north * hours, lon + east * hours) for name, (lat, lon, north, east) in SHIPS.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description="Schedule four ships off Florida.")
    parser.add_argument("ephemeris", help="a TLE or OMM file")
    parser.add_argument("--frames", type=int, default=10)
    parser.add_argument("--state", type=Path, help="go on from this file if it exists, and keep it up to date")
    arguments = parser.parse_args()

    world = lf.Scenario(ephemeris=arguments.ephemeris).resolve()
    if arguments.state and arguments.state.exists():
        scheduler = lf.Scheduler.load(arguments.state)
    else:
        scheduler = lf.Scheduler(lf.Limits(min_rate=0.05), deadline_s=0.5, shed=True)

    for _ in range(arguments.frames):
        # A real loop sleeps until the next frame, and takes the time from its clock.
        ahead = [(scheduler.steps + k) * FRAME for k in range(1 + LOOK_AHEAD)]
        now, *later = (world.snapshot_at(world.start + elapsed, users=positions(elapsed)) for elapsed in ahead)
        plan = scheduler.step(
            now.channel,
            [snapshot.channel for snapshot in later],
            priorities=[name == "rescue" for name in now.channel.user_ids],
        )
        # plan.beams is safe to send whatever the status: without a plan it is all zero.
        print(f"{now.time:%H:%M:%S} {plan} {plan.reason}")
        if arguments.state:
            scheduler.save(arguments.state)


if __name__ == "__main__":
    main()
