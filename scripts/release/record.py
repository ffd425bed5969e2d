"""Record what this version promises, for the tests of every later one: python -m scripts.release.record

Run it once for each release, and commit what it adds to tests/fixtures. It overwrites nothing.
Only the last release's interface is promised, so delete the file of the one before.
"""

import json
import tempfile
from contextlib import chdir
from pathlib import Path
from typing import Any

import rpg
from rpg.runs.checkpoints.format import FORMAT_VERSION
from scripts.release.commands import command_facts
from scripts.release.documented import documented_names
from scripts.release.names import abstract_methods
from scripts.release.next_updates import record_next_updates
from scripts.release.stored_runs import store_runs

FIXTURES = Path(__file__).resolve().parents[2] / "tests" / "fixtures"


def as_toml(sections: dict[str, dict[str, Any]]) -> str:
    """One line for each entry, so that the file can be searched."""
    lines = [f"# The public interface of regret-pg {rpg.__version__}, from scripts/release/record.py."]
    for section, entries in sections.items():
        lines += ["", f"[{section}]", *(f"{json.dumps(key)} = {json.dumps(x)}" for key, x in entries.items())]
    return "\n".join(lines) + "\n"


def main() -> None:
    interface = FIXTURES / "interface" / f"{rpg.__version__}.toml"
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        if not interface.exists():
            names: dict[str, dict[str, Any]] = {
                "names": dict(sorted(documented_names().items())),
                "abstract_methods": abstract_methods(),
            }
            interface.parent.mkdir(exist_ok=True)
            interface.write_text(as_toml(names | command_facts()))
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        store_runs(FIXTURES / f"format_{FORMAT_VERSION}")
        record_next_updates(FIXTURES)


if __name__ == "__main__":
    main()
