"""Handover-aware scheduling and beamforming for LEO satellites."""

from leofast._version import __version__
from leofast.planning import Limits, Plan, Status, evaluate
from leofast.radio.channel import Channel

__all__ = ["Channel", "Limits", "Plan", "Status", "__version__", "evaluate"]
