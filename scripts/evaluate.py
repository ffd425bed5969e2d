"""The same as `rpg eval`."""

import sys

from rpg.cli.main import main

if __name__ == "__main__":
    sys.argv.insert(1, "eval")
    sys.exit(main())
