"""Learning from a batch again, after the policy has moved on."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace

import numpy as np
import torch
from torch import Tensor

from agents.neural.settings import Settings
from envs.sampling.batch import Actor, Batch, take_episodes

_MOST_WEIGHT = 4.0  # so that one unlikely episode cannot fill a batch


class Replay:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._owed = settings, 0.0
        self._batches: deque[Batch] = deque(maxlen=settings.replay_batches if settings.replay else 0)

    def again(self, batch: Batch, actor: Actor, rng: np.random.Generator) -> Iterator[Batch]:
        """A new batch's further epochs, and then earlier batches. Learn from each before the next."""
        earlier, self._owed = divmod(self._owed + self._settings.replay * bool(self._batches), 1)
        again = [batch] * (self._settings.epochs - 1)
        again += [self._batches[rng.integers(len(self._batches))] for _ in range(int(earlier))]
        self._batches.append(batch)
        for old in again:
            if old.steps and (lesson := as_if_played_now(old, actor, rng)).steps:
                yield lesson

    def state_dict(self) -> dict[str, Tensor]:
        state = {"owed": torch.tensor(self._owed, dtype=torch.float64)} if self._settings.replay else {}
        for number, batch in enumerate(self._batches):
            held = {name: array for name, array in vars(batch).items() if array is not None}
            state |= {
                f"{number}.{name}": torch.from_numpy(np.ascontiguousarray(x)) for name, x in held.items()
            }
        return state

    def load_state_dict(self, state: Mapping[str, Tensor]) -> None:
        self._owed = float(state.get("owed", 0.0))
        self._batches.clear()
        for number in range(sum(name.endswith(".key") for name in state)):
            names = [field.name for field in fields(Batch) if f"{number}.{field.name}" in state]
            self._batches.append(Batch(**{name: state[f"{number}.{name}"].numpy() for name in names}))


def as_if_played_now(batch: Batch, actor: Actor, rng: np.random.Generator) -> Batch:
    """The episodes, drawn again in proportion to how much likelier the present policy is to play them.

    Values against an opponent who has since changed would be a lag, and lag makes self-play cycle. An
    explorer's own steps stay as they were, since the estimates correct for those.
    """
    policy = batch.query.put_to(actor)[0]
    episode = np.arange(batch.episodes).repeat(np.diff(batch.starts))
    explores = batch.explorer[episode] == batch.player[batch.row]
    behaviour = np.where(explores, batch.behaviour, policy[batch.row, batch.action])
    with np.errstate(divide="ignore"):
        log_weight = np.bincount(episode, np.log(behaviour / batch.behaviour), minlength=batch.episodes)
    weight = np.exp(np.minimum(log_weight, np.log(_MOST_WEIGHT)))
    # Evenly spaced draws: while the weights are near 1, almost every episode is kept once.
    copies = np.diff(np.floor(np.append(0, weight.cumsum()) + rng.random())).astype(np.intp)
    now = replace(batch, policy=policy, behaviour=behaviour)
    return take_episodes(now, np.arange(batch.episodes).repeat(copies))
