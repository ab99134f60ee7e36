"""From orbits and positions to a channel, and from beams to rates."""

import leofast as lf

from . import families


class Channels:
    params = ("paper", "broadband", "large")
    param_names = ("family",)

    def setup(self, family):
        self.world = lf.Scenario(frames=1, **families.FAMILIES[family]).resolve()
        self.channel, self.limits = next(self.world.channels()), self.world.limits()
        self.beams = self.channel.response.conj()

    def time_assemble(self, family):
        """Draws, steering vectors, the link budget and the checks."""
        next(self.world.channels())

    def time_assemble_with_orbits(self, family):
        self.world.snapshot_at(self.world.start)

    def time_from_own_arrays(self, family):
        lf.Channel(self.channel.response, self.channel.mean, self.channel.variance, self.channel.noise_w)

    def time_evaluate(self, family):
        lf.evaluate(self.channel, self.limits, self.beams)
