"""What a native game offers in place of OpenSpiel's states."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from envs.forms.form import Form
from envs.forms.subgames import Subgames
from envs.simulator import Simulator


@dataclass(frozen=True)
class NativeGame:
    """Making one is instant: whatever is dear is built when it is first asked for."""

    simulator: Simulator
    make_form: Callable[[], Form | None]
    identity: str | None = None  # a string of its rules, if some of OpenSpiel's parameters change nothing
    subgames: Subgames | None = None  # for a search, where it has no form

    @cached_property
    def form(self) -> Form | None:
        """The sequence form, with its infostates in classes if it has any; None if it is out of reach."""
        return self.make_form()
