"""A run as a Gymnasium environment, for learning handover rules. It needs `pip install gymnasium`.

An episode is a run, and a step is a frame. The action chooses a satellite for each user, and leofast finds the best
beams on those links. The reward is minus the frame's total power in watts, with a penalty for each user left unserved.
"""

import gymnasium as gym
import numpy as np

import leofast as lf

SCENARIO = lf.Scenario.preset("handheld", "starlink", max_links=1, frames=20, shed=True)
OUTAGE_W = 100.0
ELEVATION, ALONG_TRACK, USABLE, IS_ON = range(4)


def reward(plan: lf.Plan) -> float:
    return -float(np.nan_to_num(plan.total_power_w) + OUTAGE_W * np.count_nonzero(~plan.served))


class HandoverEnv(gym.Env):
    """The environment of a scenario whose frames are dense channels, with L satellites and U users.

    An action holds U positions among the frame's satellites. An observation is (L,U,4), and holds for each pair the
    sine of its elevation, the cosine that tells how far ahead of the satellite the user is, whether the pair is usable,
    and whether its link is on. The satellites change places between frames, so a policy should treat them all alike.
    """

    def __init__(self, scenario: lf.Scenario = SCENARIO) -> None:
        self._template, shape = scenario, (scenario.num_satellites, scenario.num_users)
        self.observation_space = gym.spaces.Box(-1, 1, (*shape, 4), np.float32)
        self.action_space = gym.spaces.MultiDiscrete([scenario.num_satellites] * scenario.num_users)

    def reset(self, *, seed: int | None = None, options: dict | None = None) -> tuple[np.ndarray, dict]:
        """Start a run at a new place and time. A new seed or trial alone would bring the same satellites again."""
        super().reset(seed=seed)
        self.scenario = self._template.replace(
            seed=self.np_random.integers(2**62),
            walker_offset_s=self.np_random.uniform(0, 86400),
            center=(self.np_random.uniform(-50, 50), self.np_random.uniform(-180, 180)),
        )
        world = self.scenario.resolve()
        self._scheduler = lf.Scheduler(world.limits(), method=self._links)
        self._snapshots, self._links_on = world.snapshots(), []
        self._snapshot = next(self._snapshots)
        return self._observation(), {}

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict]:
        self._action = np.asarray(action)
        plan = self._scheduler.step(self._snapshot.channel)
        self._links_on = [(plan.satellite_ids[satellite], user) for satellite, user in np.argwhere(plan.links)]
        self._snapshot = next(self._snapshots, self._snapshot)
        has_ended = self._scheduler.steps == self.scenario.frames
        info = {"handovers": plan.handovers, "users_served": int(plan.served.sum())}
        return self._observation(), reward(plan), has_ended, False, info

    def _links(self, channel: lf.Channel, limits: lf.Limits, previous: np.ndarray) -> np.ndarray:
        """Return the action's links, without those that are not usable or do not fit on their satellite."""
        links = np.arange(channel.num_satellites)[:, None] == self._action
        links &= channel.usable & (np.asarray(limits.min_rate) > 0)
        return links & (links.cumsum(axis=1) <= np.reshape(limits.max_users, (-1, 1)))

    def _observation(self) -> np.ndarray:
        channel = self._snapshot.channel
        geometry = self._snapshot.link_geometry(np.argwhere(np.ones(channel.mean.shape)))
        observation = np.zeros(self.observation_space.shape, np.float32)
        observation[..., ELEVATION].flat = np.sin(np.radians(geometry["elevation_deg"]))
        observation[..., ALONG_TRACK].flat = geometry["along_track"]
        observation[..., USABLE] = channel.usable
        for satellite_id, user in self._links_on:
            observation[np.equal(channel.satellite_ids, satellite_id), user, IS_ON] = 1
        return observation

    def score_to_beat(self) -> float:
        """Return the summed reward of `priced` on this episode."""
        return sum(map(reward, lf.run(self.scenario, method="priced").plans))


def highest_with_hysteresis(observation: np.ndarray) -> np.ndarray:
    """A policy to start from: take the highest usable satellite, with a small bonus for the one that is on."""
    return (observation[..., ELEVATION] + 0.1 * observation[..., IS_ON] + 2 * observation[..., USABLE]).argmax(axis=0)


def main() -> None:
    env = HandoverEnv()
    for episode in range(3):
        (observation, _), total, has_ended = env.reset(seed=episode), 0.0, False
        while not has_ended:
            observation, gained, has_ended, _, _ = env.step(highest_with_hysteresis(observation))
            total += gained
        print(f"Episode {episode}: the policy scores {total:.0f}, and priced {env.score_to_beat():.0f}")


if __name__ == "__main__":
    main()
