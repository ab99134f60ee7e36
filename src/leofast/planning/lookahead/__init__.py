"""Valuing this frame's links by the handovers that they save in the frames that follow."""
