"""The constants of the paper's Algorithm 1."""

from dataclasses import dataclass

from leofast import _checks


@dataclass(frozen=True, kw_only=True)
class Reweighting:
    """The constants of the `reweighted` method, the paper's Algorithm 1.

    Each outer iteration sets the weights ``z = 1 / (|beam|^2 / budget + epsilon)`` and the penalty
    ``mu = min(penalty_growth mu, max_penalty)``. Penalties are in units of the satellites' mean budget.
    """

    epsilon: float = 1e-3
    initial_penalty: float = 0.01
    max_penalty: float = 100.0
    penalty_growth: float = 2.0
    """The paper's rho."""
    max_outer_iterations: int = 30
    max_inner_iterations: int = 5
    """Linearisations per outer iteration, in a frame with kept links."""
    tolerance: float = 1e-3
    """The relative change of the objective at which either loop stops."""

    def __post_init__(self) -> None:
        checked: dict[str, float] = {}
        for name in ("epsilon", "initial_penalty", "max_penalty", "penalty_growth", "tolerance"):
            checked[name] = _checks.real_number(name, getattr(self, name), positive=name != "tolerance")
        if self.penalty_growth < 1:
            raise ValueError(f"penalty_growth must be at least 1, not {self.penalty_growth:g}")
        for name in ("max_outer_iterations", "max_inner_iterations"):
            checked[name] = _checks.whole_number(name, getattr(self, name), least=1, most=100_000)
        self.__dict__.update(checked)
