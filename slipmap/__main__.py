"""Lets `python -m slipmap` stand for the `slipmap` command."""

from slipmap.cli import main

if __name__ == "__main__":
    main(prog_name="slipmap")
