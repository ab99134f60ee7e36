"""The inputs and the result of a frame: limits, links, beams, the plan, and the reasons for having none."""
