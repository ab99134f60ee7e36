# cython: language_level=3
"""Asks the CPU what it can run. This is apart from the core, which may hold instructions that the CPU lacks."""

cdef extern from *:
    """
    /* The compiler's check includes the operating system's support for the registers. */
    #if defined(__x86_64__) && defined(__GNUC__)
    #define CPU_HAS(feature) (__builtin_cpu_init(), __builtin_cpu_supports(feature) != 0)
    #else
    #define CPU_HAS(feature) 0
    #endif
    #define RUNS_AVX2 (CPU_HAS("avx2") && CPU_HAS("fma") && CPU_HAS("bmi"))
    #define RUNS_AVX512 (RUNS_AVX2 && CPU_HAS("avx512f") && CPU_HAS("avx512dq") && CPU_HAS("avx512vl"))
    """
    bint RUNS_AVX2, RUNS_AVX512


SUPPORTED = ("baseline", "avx2", "avx512")[: 1 + RUNS_AVX2 + RUNS_AVX512]
