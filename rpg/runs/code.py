"""A user's code in a run: the leave that opening it needs, and the settings that name code."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import ParamSpec, TypeVar

from envs.catalog.code.references import UNIMPORTABLE, is_reference
from envs.catalog.code.trust import allowing
from rpg.runs.checkpoints.format import Checkpoint

P = ParamSpec("P")
T = TypeVar("T")

Code = str | Callable[..., object]  # a reference, a built-in one's name, or the class or function itself


def opens_runs(function: Callable[P, T]) -> Callable[P, T]:
    """Lets the keywords `trust_code`, `network` and `agent` cover every run that a call opens."""

    @wraps(function)
    def with_leave(*args: P.args, **keywords: P.kwargs) -> T:
        given = {kind: keywords.get(kind) for kind in ("network", "agent")}
        with allowing(keywords.get("trust_code", False), run=None, **given):
            return function(*args, **keywords)

    return with_leave


def recorded_code(kind: str, name: object, built_in: Collection[str], saved: Checkpoint | None) -> str | None:
    """What a run knows of the code that its setting `kind` calls `name`. None if that is no user's."""
    if saved is not None and kind in saved.code:
        return saved.code[kind]
    if name is None or name in built_in:
        return None
    return name if is_reference(name) else f"{UNIMPORTABLE}:{name}"  # a class's bare name
