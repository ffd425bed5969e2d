"""Flags that several commands share, so that each has one name and one meaning."""

from dataclasses import dataclass
from typing import Annotated, Literal

from tyro.conf import Positional, arg


@dataclass(frozen=True, kw_only=True)
class TrustFlag:
    trust_code: bool = False
    """Import the code that a run names: its own game, network or agent. Only for runs that you trust."""


@dataclass(frozen=True, kw_only=True)
class CodeFlags(TrustFlag):
    network: str | None = None
    """A run's own network, given again as file.py:name, in place of --trust-code."""
    agent: str | None = None
    """The same for its own agent, which is needed only if that made networks of its own."""


@dataclass(frozen=True)
class PolicyFlags(CodeFlags):
    policy: Annotated[Positional[str], arg(metavar="POLICY")]
    """A run folder, a checkpoint, a policy CSV, uniform, or a bot such as cfr:500 or mcts:100."""
    game: str | None = None
    """An OpenSpiel game string, a .efg, .nfg, .csv or .game file, or file.py:Name. A run knows its own."""
    which: Literal["current", "ema", "average", "final"] = "final"
    """Which of a run's policies."""


@dataclass(frozen=True)
class RunFlags:
    config: str | None = None
    """A TOML file whose keys are these flags, such as a run's config.toml. Flags win over it."""
    out: str | None = None
    """The run folder. By default a new one in logs/."""
    resume: str | None = None
    """A run folder to continue. A budget given with it is the run's new total."""


@dataclass(frozen=True)
class ThreadsFlag:
    threads: int = 1
    """Threads for exact work on a native game. The result does not depend on it."""


@dataclass(frozen=True)
class JsonFlag:
    json: bool = False
    """Print the result as one JSON object."""


@dataclass(frozen=True)
class OutputFlags(JsonFlag):
    progress: bool = True
    """Show progress on stderr."""


@dataclass(frozen=True, kw_only=True)
class RunsFlags:
    runs: Annotated[Positional[tuple[str, ...]], arg(metavar="RUN ...")]
    """Run folders, or folders that hold some at any depth, such as a sweep's."""
    metric: str | None = None
    """A column of metrics.csv, such as return_vs_cfr. By default the best figure that the game has."""
    which: str = "final"
    """Whose metric: that of the current, ema, average or final policy."""
    labels: tuple[str, ...] = ()
    """A name for each RUN, or new names for the usual labels, as in rpg=RPG mine.py:Mine=Ours."""
