"""Write the manual's table of the agents' settings from the code: make settings"""

from dataclasses import fields
from pathlib import Path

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
[The plan](plan.md) chooses those that you do not give, and a run's `config.toml` has the values that
were used. A setting whose name starts with `final_` ends a schedule, which moves to it geometrically over
the run's budget. If you give only the start, the end keeps the plan's proportion to it, so `--entropy 0`
means none.
"""


def page() -> str:
    meanings = {name: meaning for group in GROUPS for name, meaning in field_help(group).items()}
    rows: dict[str, str] = {}
    for setting in (each.name for group in GROUPS for each in fields(group)):
        readers, meaning = _readers(setting), meanings[setting].replace("|", "&#124;")
        rows[readers] = f"{rows.get(readers, '')}| `{setting}` | {meaning} |\n"
    head = "| setting | meaning |\n|---|---|\n"
    return OPENING + "".join(f"\n## Read by {readers}\n\n{head}{own}" for readers, own in rows.items())


def _readers(setting: str) -> str:
    readers = [agent for agent in AGENTS if setting in settings_read(agent)]
    others = [agent for agent in AGENTS if agent not in readers]
    if len(others) < len(readers):
        return f"all but {', '.join(others)}" if others else "all"
    return ", ".join(readers)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
