"""Benchmarks for asv. `python -m asv_benchmarks.report` writes the same measurements into the manual's tables.

LEOFAST_BENCH_QUICK=1 shrinks the long ones, to check that they run. Their figures then mean nothing.
"""

import os

# Every ratio is one thread against one thread. This must come before NumPy is imported.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ[_name] = "1"

QUICK = os.environ.get("LEOFAST_BENCH_QUICK") == "1"


def amount(full, quick):
    return quick if QUICK else full
