"""Runs the `vbpec` command, as `python -m vbpec.tools`."""

from ._cli import main

if __name__ == "__main__":
    main()
