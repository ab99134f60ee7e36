from leofast._core._baseline import LANES as LANES
from leofast._core._baseline import Workspace as Workspace
from leofast._core._baseline import supported_instruction_sets as supported_instruction_sets
