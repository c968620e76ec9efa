"""Runs geoplan from a checkout: `python cli.py --help`."""

from geoplan.cli import main

if __name__ == "__main__":
    main()
