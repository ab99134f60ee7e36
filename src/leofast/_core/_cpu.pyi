SUPPORTED: tuple[str, ...]  # The instruction sets that this CPU runs, the widest last.
