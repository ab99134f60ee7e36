"""Progress bars, which are drawn on standard error where a person can see them: in a terminal or a notebook."""

import sys
from typing import Any


def in_notebook() -> bool:
    """Tell whether standard error goes to a notebook's cell, without importing IPython."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    has_kernel = hasattr(shell, "kernel") or type(shell).__name__ == "ZMQInteractiveShell"
    return has_kernel or type(sys.stderr).__module__.startswith(("ipykernel", "marimo"))


def bars_are_visible() -> bool:
    """Tell whether a bar would be seen. In a file or a pipe it would only be clutter."""
    return sys.stderr is not None and (in_notebook() or sys.stderr.isatty())


def progress_bar(*, wanted: bool = True, **settings: Any) -> Any:
    """Return a tqdm bar with these settings, which draws nothing unless it is wanted and visible."""
    from tqdm import tqdm

    if in_notebook():  # A cell cannot erase a line, and a bar there is in the way of no other output.
        settings |= {"delay": 0, "leave": True, "dynamic_ncols": False}
    return tqdm(disable=not (wanted and bars_are_visible()), **settings)
