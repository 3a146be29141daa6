from setuptools import setup

setup(cffi_modules=[f"cext/_build.py:{name}" for name in ("client", "sim", "frame")])
