"""`agents` and `envs` are common folder names, so make sure that they mean ours."""

import importlib.util
import sys
from pathlib import Path

from rpg._command import is_our_command

_ROOT = Path(__file__).resolve().parent.parent


def check_sibling_packages() -> None:
    for name in ("envs", "agents"):
        ours = _ROOT / name / "__init__.py"
        found = importlib.util.find_spec(name)
        if found is not None and found.origin is not None and Path(found.origin).resolve() == ours:
            importlib.import_module(name)  # now, before the folder of a user's code joins the path
            continue
        if found is None or is_our_command():  # there, a user's code gets module names of its own
            _load(name, ours)
            continue
        theirs = found.origin or next(iter(found.submodule_search_locations or []), "another package")
        raise ImportError(
            f"{theirs} shadows regret-pg's own {name!r} package. Rename yours (to my_{name}, say), "
            "move it inside a package, or run from another folder with `python -P`."
        )


def _load(name: str, path: Path) -> None:
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None and spec.loader is not None
    sys.modules[name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
