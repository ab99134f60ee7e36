"""Support code that the Cython kernels share. setup.py has Cython generate it, and only the kernels import it."""
