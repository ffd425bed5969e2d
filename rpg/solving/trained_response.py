"""`rpg best-response --approximate`: one responder for all the seats, trained into a run folder."""

import time
from typing import Any

import numpy as np
import torch

from envs.forms.strategies import part
from envs.sampling.draws import derive_seed
from envs.sampling.player import Player
from rpg.evaluation.matches import is_exact_match, versus
from rpg.evaluation.responder import Responder, default_training
from rpg.players.policy import Policy, TablePolicy
from rpg.players.storage.stored import pack
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.run import Run

_TRAINING, _MEASURING, _SELF_PLAY = range(3)  # each use of the seed has a stream of its own


class TrainedResponse:
    def __init__(self, policy: Player, episodes: int | None, seed: int, saved: Checkpoint | None) -> None:
        self._policy, self._seed, self._seconds = policy, seed, 0.0
        self._episodes, seats = episodes or default_training(policy), [*range(policy.game.num_players)]
        self._responder = Responder(policy, seats, self._episodes * len(seats), derive_seed(seed, _TRAINING))
        if saved is not None:
            self._responder.load_state_dict({name: torch.from_numpy(x) for name, x in saved.state.items()})
            self._seconds = saved.info["seconds"]

    def finish(self, run: Run, episodes: int | None, *, progress: bool) -> tuple[Policy, dict[str, Any]]:
        """The response, and what it earns: exactly on a tree, and otherwise in `episodes` fresh ones."""
        responder, began = self._responder, time.perf_counter() - self._seconds
        with ProgressBar("training the responder", enabled=progress) as bar:
            for share in run.unless_diverged(responder.train(), lambda: responder.steps):
                bar.update(share)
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
        opponent, seeds = self._policy, [derive_seed(self._seed, use) for use in (_MEASURING, _SELF_PLAY)]
        with ProgressBar("playing", enabled=progress and not is_exact_match(opponent.game, opponent)) as bar:
            found = versus(response, opponent, episodes, seeds[0], part(bar.update, 0, 2), alone=True)
            usual = versus(opponent, opponent, episodes, seeds[1], part(bar.update, 1, 2), alone=True)
        found["gains"] = np.subtract(found["returns"], usual["returns"]).tolist()
        if "returns_ci95" in found:
            found["gains_ci95"] = np.hypot(found["returns_ci95"], usual["returns_ci95"]).tolist()
        totals = {"responder_episodes": self._episodes, "steps": responder.steps, "seconds": seconds}
        return response, found | totals
