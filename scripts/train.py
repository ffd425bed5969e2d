"""The same as `rpg train`."""

import sys

from rpg.cli.main import main

if __name__ == "__main__":
    sys.argv.insert(1, "train")
    sys.exit(main())
