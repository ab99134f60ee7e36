from Cython.Build import cythonize
from setuptools import Extension, setup

setup(ext_modules=cythonize([Extension("leofast.radio._kernels", ["src/leofast/radio/_kernels.pyx"])], build_dir="build"))
