"""Write the manual's table of the agents' settings from the code: make settings"""

import json
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Literal, get_args, get_origin

from agents.neural.registry import AGENTS
from agents.neural.settings import GROUPS, settings_read
from rpg.cli.field_help import field_help

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
OPENING = """\
<!-- `make settings` writes this page from agents/neural/settings.py. -->

# The agents' settings

```sh
rpg train --game kuhn_poker --agent neurd --learning-rate 0.01 --hidden 32 32
```

Each setting is a key of a config file, an argument of `rpg.train` and, with hyphens, a flag of `rpg train`.
[The plan](plan.md) overrides most of the defaults below, and a run's `config.toml` has the values that
were used. A setting whose name starts with `final_` ends a schedule, which moves to it geometrically over
the run's budget. If you give only the start, the end keeps the plan's proportion to it, so `--entropy 0`
means none. A schedule rises only if you give both of its ends.
The [glossary](glossary.md) explains the terms.

| setting | default | read by | meaning |
|---|---|---|---|
"""


def page() -> str:
    rows = (" | ".join(cell.replace("|", "&#124;") for cell in row) for row in _rows())
    return OPENING + "".join(f"| {row} |\n" for row in rows)


def _rows() -> Iterator[tuple[str, ...]]:
    for group in GROUPS:
        meanings = field_help(group)
        for setting in fields(group):
            meaning = meanings[setting.name]
            if get_origin(setting.type) is Literal:
                meaning += f" The choices are {', '.join(f'`{each}`' for each in get_args(setting.type))}."
            default = "" if setting.default is None else f"`{json.dumps(setting.default)}`"
            yield f"`{setting.name}`", default, _readers(setting.name), meaning


def _readers(setting: str) -> str:
    readers = [agent for agent in AGENTS if setting in settings_read(agent)]
    others = [agent for agent in AGENTS if agent not in readers]
    if len(others) < len(readers):
        return f"all but {', '.join(others)}" if others else "all"
    return ", ".join(readers)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
