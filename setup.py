import sysconfig

from setuptools import find_packages, setup

FOLDERS = ("cext", "controller", "link", "photonic_server", "tools")
PACKAGES = find_packages(include=[f"{folder}*" for folder in FOLDERS], exclude=["tools._dev*", "tools._front"])

setup(
    packages=["vbpec", *(f"vbpec.{name}" for name in PACKAGES)],
    cffi_modules=[f"cext/_build.py:{name}" for name in ("client", "sim", "frame")],
    # A free-threaded Python has no stable ABI.
    options={} if sysconfig.get_config_var("Py_GIL_DISABLED") else {"bdist_wheel": {"py_limited_api": "cp311"}},
)
