"""`rpg best-response --approximate`: one responder for all the seats, trained into a run folder."""

import time
from typing import Any

import numpy as np
import torch

from envs.sampling.draws import derive_seed
from rpg.evaluation.approximate import RESPONDER_STEPS
from rpg.evaluation.evaluate import versus
from rpg.evaluation.matches import affordable_episodes
from rpg.evaluation.responder import Responder
from rpg.players.policy import Policy, TablePolicy
from rpg.players.storage.stored import pack
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.run import Run

_TRAINING, _MEASURING, _SELF_PLAY = range(3)  # each use of the seed has a stream of its own


class TrainedResponse:
    def __init__(self, policy: Policy, episodes: int | None, seed: int, saved: Checkpoint | None) -> None:
        self._policy, self._seed, self._seconds = policy, seed, 0.0
        self._episodes, seats = (
            episodes or affordable_episodes(policy.game, RESPONDER_STEPS),
            policy.game.num_players,
        )
        self._responder = Responder(
            policy, range(seats), self._episodes * seats, derive_seed(seed, _TRAINING)
        )
        if saved is not None:
            self._responder.load_state_dict({name: torch.from_numpy(x) for name, x in saved.state.items()})
            self._seconds = saved.info["seconds"]

    def finish(self, run: Run, episodes: int | None, *, progress: bool) -> tuple[Policy, dict[str, Any]]:
        """The response, and what it earns: exactly on a tree, and otherwise in `episodes` fresh ones."""
        responder, began = self._responder, time.perf_counter() - self._seconds
        with ProgressBar("training the responder", enabled=progress) as bar:
            while responder.progress < 1:
                try:
                    responder.update()
                except FloatingPointError as error:
                    raise run.diverged(str(error), responder.steps) from None
                bar.update(responder.progress)
                if run.checkpoint_due():
                    state = {name: x.numpy() for name, x in responder.state_dict().items()}
                    info, policies = (
                        {"seconds": time.perf_counter() - began},
                        pack({"current": responder.policy()}),
                    )
                    run.save(responder.steps, state=state, info=info, policies=policies, final="current")
        response, seconds = responder.policy(), time.perf_counter() - began
        if response.game.has_tree:
            response = TablePolicy(response.game, response.strategy())
        found, usual = (
            versus(
                own,
                self._policy,
                episodes,
                derive_seed(self._seed, use),
                ProgressBar("playing", enabled=progress),
            )
            for own, use in ((response, _MEASURING), (self._policy, _SELF_PLAY))
        )
        gains = np.subtract(found["returns"], usual["returns"]).tolist()
        totals = {"responder_episodes": self._episodes, "steps": responder.steps, "seconds": seconds}
        return response, {**found, "gains": gains, **totals}
