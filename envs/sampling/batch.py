"""Sampled episodes: what every sampler makes, and all that a neural agent learns from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from envs.arrays import Floats, Indices, Keys, Mask, Singles
from envs.sampling.rows import stacked

T = TypeVar("T")

NOBODY = NO_ROW = -1
_OF_ROWS = ("features", "legal", "player", "key", "policy", "choices", "parent")
_MANY_ROWS, _FEW_STEPS_PER_ROW = 512, 3


class Layout(NamedTuple):
    """The rows that an actor can read. Any can read the default."""

    as_bytes: bool = False  # features that are all 0 or 1 come as uint8
    narrow: bool = False  # a column for each legal action, and not for each action
    memory: int = 0  # the numbers that it carries from one of a player's turns to the next


PLAIN = Layout()

Actor = Callable[..., tuple[Singles, Singles]]
"""(features [n, F], legal [n, A], **context) -> the policy [n, A], and the mix [n, A] that an explorer plays.

Only an actor whose layout asks for it gets a context: `choices` and `parent` as in a `Batch`, or `state`
[n, memory], what it remembers at each row, which it overwrites with what it then remembers.
"""


class Query(NamedTuple):
    """An `Actor`'s arguments."""

    features: NDArray[Any]
    legal: Mask
    choices: Indices | None = None
    parent: Indices | None = None
    state: Singles | None = None

    @property
    def context(self) -> dict[str, Any]:
        return {name: x for name, x in zip(self._fields[2:], self[2:], strict=True) if x is not None}

    def put_to(self, asked: Callable[..., T]) -> T:
        return asked(self.features, self.legal, **self.context)

    def only(self, rows: Any) -> "Query":
        """`rows` is any index that keeps each row's parent."""
        part = Query._make(None if x is None else _rows_of(x, rows) for x in self)
        if self.parent is None:
            return part
        number = np.zeros(len(self.legal), np.int32)
        number[rows] = np.arange(len(part.legal))
        return part._replace(parent=_renumbered(part.parent, number))


@dataclass(frozen=True, eq=False)
class Batch:
    """E episodes of T steps in all, through U distinct infostates. A step is one player's decision.

    Steps at one infostate share a row, so a network passes over it once however often it was met.
    """

    features: Singles  # [U, F] what the network reads
    legal: Mask  # [U, A] True where the action is legal
    player: Indices  # [U] who decides
    key: Keys  # [U] a hash of the row, the same in every batch; ascending
    policy: Singles  # [U, A] the policy that was being followed

    row: Indices  # [T] where each step was
    action: Indices  # [T] the action taken
    behaviour: Singles  # [T] the probability with which the action was drawn
    reward: Singles  # [T] what the deciding player earned from here to their next step, or to the end

    starts: Indices  # [E + 1] episode e is steps starts[e]:starts[e + 1]
    explorer: Indices  # [E] the one player who left the policy to explore, or NOBODY
    returns: Floats  # [E, P] each player's total reward

    overview: Singles | None = None  # [T, G] what was hidden from the deciding player. Only a critic reads it
    # With these, the columns of `legal` and `policy` are the legal actions, and `action` is a column.
    choices: Indices | None = None  # [U, K] the action in each column
    # With these, a row stands for all its player's turns so far, and its features end in their last action.
    parent: Indices | None = None  # [U] the player's previous row, or NO_ROW

    @property
    def query(self) -> Query:
        return Query(self.features, self.legal, self.choices, self.parent)

    @property
    def episodes(self) -> int:
        return len(self.explorer)

    @property
    def steps(self) -> int:
        return len(self.row)


class Source(Protocol):
    def sample(self, actor: Actor, episodes: int, seed: int, *, explore: bool = True) -> Batch:
        """Play episodes. The same seed and actor give the same batch."""

    def state(self) -> dict[str, NDArray[Any]]:
        """What it carries from batch to batch, for a checkpoint."""
        return {}

    def restore(self, state: Mapping[str, NDArray[Any]]) -> None:
        """`state` may hold more than its own."""
        return


def explorers(episodes: int, players: int, seed: int, *, explore: bool) -> Indices:
    """[E] an equal block of episodes for each seat.

    If two explored at once, each would learn the values of the wrong opponent. A lone player explores in
    half of the episodes, so that the others show the policy itself.
    """
    seats = np.array([*range(players), NOBODY][: max(players, 2)] if explore else [NOBODY], dtype=np.int32)
    starts = -(-np.arange(len(seats) + 1) * episodes // len(seats))  # rounded up
    return np.roll(seats, -(seed % len(seats))).repeat(np.diff(starts))


def with_explorers_among(batch: Batch, seats: Sequence[int]) -> Batch:
    """An opponent cannot explore, so in its turn the learner's policy is played as it is."""
    if len(seats) == batch.returns.shape[1]:
        return batch
    return replace(batch, explorer=np.where(np.isin(batch.explorer, seats), batch.explorer, NOBODY))


def empty_batch(returns: Floats, inputs: int = 0, actions: int = 0) -> Batch:
    """Episodes with no steps written down."""
    indices, singles, policy = (
        np.zeros(0, np.int32),
        np.zeros(0, np.float32),
        np.zeros((0, actions), np.float32),
    )
    rows = np.zeros((0, inputs), np.float32), policy > 0, indices, np.zeros(0, np.int64), policy
    episodes = np.zeros(len(returns) + 1, np.int32), np.full(len(returns), NOBODY, np.int32), returns
    return Batch(*rows, indices, indices, singles, singles, *episodes)


def merge(batches: Sequence[Batch]) -> Batch:
    """One batch of all their episodes, which must have followed one policy."""
    if len(batches) == 1:
        return batches[0]
    names = [field.name for field in fields(Batch) if getattr(batches[0], field.name) is not None]
    joined = {name: stacked([getattr(batch, name) for batch in batches]) for name in names}
    keys, first = np.unique(joined["key"], return_index=True)
    numbers = [np.searchsorted(keys, batch.key) for batch in batches]
    if "parent" in joined:
        joined["parent"] = np.concatenate(list(map(_renumbered, (x.parent for x in batches), numbers)))
    joined |= {name: joined[name][first] for name in _OF_ROWS if name in joined}
    rows = [number[batch.row] for batch, number in zip(batches, numbers, strict=True)]
    lengths = np.concatenate([[0], *(np.diff(batch.starts) for batch in batches)])
    joined |= {"row": np.concatenate(rows).astype(np.int32), "starts": np.cumsum(lengths, dtype=np.int32)}
    return Batch(**joined)


def without_bystanders(batch: Batch) -> Batch:
    """The batch less the steps that players took while another explored, and the rows of those steps alone.

    No value is estimated from them, and where few infostates are met twice they are half of a network's work.
    A batch with too few such rows to repay the search is left as it is.
    """
    if len(batch.key) < _MANY_ROWS or batch.steps > _FEW_STEPS_PER_ROW * len(batch.key):
        return batch
    kept = is_learners(batch)
    return batch if kept.all() or not kept.any() else only_steps(batch, kept)


def is_learners(batch: Batch) -> Mask:
    """[T] the steps that can be learned from: the explorer's, or everybody's if nobody explored."""
    explorer = batch.explorer.repeat(np.diff(batch.starts))
    found: Mask = (explorer == NOBODY) | (explorer == batch.player[batch.row])
    return found


def only_steps(batch: Batch, kept: Mask) -> Batch:
    starts = np.append(np.int32(0), np.cumsum(kept, dtype=np.int32))[batch.starts]
    return replace(_take_steps(batch, np.flatnonzero(kept)), starts=starts)


def take_episodes(batch: Batch, episodes: NDArray[np.intp]) -> Batch:
    """An episode may be named more than once."""
    lengths = np.diff(batch.starts)[episodes]
    starts = np.append(np.int32(0), np.cumsum(lengths, dtype=np.int32))
    steps = np.arange(starts[-1]) + (batch.starts[episodes] - starts[:-1]).repeat(lengths)
    explorer, returns = batch.explorer[episodes], batch.returns[episodes]
    return replace(_take_steps(batch, steps), starts=starts, explorer=explorer, returns=returns)


def _take_steps(batch: Batch, steps: NDArray[np.intp]) -> Batch:
    """Those steps and their rows. Keep all of a player's steps in an episode, and correct the episodes."""
    met = np.bincount(batch.row[steps], minlength=len(batch.key)) > 0
    number = np.cumsum(met, dtype=np.int32) - 1
    rows = {name: x[met] for name in _OF_ROWS if (x := getattr(batch, name)) is not None}
    if "parent" in rows:
        rows["parent"] = _renumbered(rows["parent"], number)
    each = {name: getattr(batch, name)[steps] for name in ("action", "behaviour", "reward")}
    overview = None if batch.overview is None else batch.overview[steps]
    return replace(batch, **rows, **each, row=number[batch.row[steps]], overview=overview)


def _renumbered(parent: Any, number: NDArray[np.integer]) -> Indices:
    """The parents, once each row has become row `number`."""
    return np.append(number, NO_ROW).astype(np.int32)[parent]


def _rows_of(array: Any, rows: Any) -> Any:
    """`take` is several times as quick as an index, on short rows."""
    return array[rows] if isinstance(rows, slice) or rows.dtype == bool else array.take(rows, axis=0)
