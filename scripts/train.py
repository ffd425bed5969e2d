"""The same as `rpg train`."""

import sys

from rpg.cli.main import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
