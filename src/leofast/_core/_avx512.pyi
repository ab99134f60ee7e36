from leofast._core._baseline import LANES as LANES
from leofast._core._baseline import Workspace as Workspace
