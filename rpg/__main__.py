"""`python -m rpg` is the `rpg` command."""

import sys

from rpg.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
