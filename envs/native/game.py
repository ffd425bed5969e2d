"""What a native game offers in place of OpenSpiel's states."""

from typing import Protocol

from envs.forms.form import Form
from envs.simulator import Simulator


class NativeGame(Protocol):
    """Making one is instant: whatever is dear is built when it is first asked for.

    It may also have an `identity`, a string of its rules, if some of OpenSpiel's parameters change nothing;
    and a `big_blind`, in chips, if it is a poker game.
    """

    @property
    def simulator(self) -> Simulator: ...

    @property
    def form(self) -> Form | None:
        """The sequence form, with its infostates in classes if it has any; None if it is out of reach."""
