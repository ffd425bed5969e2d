"""What responds to the population: the exact best response, or an agent that is trained against it."""

from dataclasses import asdict, replace
from typing import Any

from agents.neural.budget import Counters
from envs.errors import require
from envs.forms.strategies import Report
from envs.game import Game
from envs.sampling.draws import derive_seed
from rpg.evaluation.exact import best_response
from rpg.players.kept import Kept
from rpg.players.policy import Policy, TablePolicy
from rpg.players.storage.stored import can_pack
from rpg.runs.launch import Launch
from rpg.runs.run import Run
from rpg.runs.settings.own import settings_class
from rpg.runs.settings.values import build
from rpg.training.given import Given
from rpg.training.planning import own_agent
from rpg.training.planning.config import resolve
from rpg.training.population.settings import PSROSettings

_OF_TRAINING = ("steps", "episodes", "batch_episodes", "sampler", "history", "device", "threads")


class ExactOracle:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self.settings: dict[str, Any] = {}

    def respond(self, mixture: Policy, number: int, run: Run, report: Report) -> tuple[Policy, Counters]:
        return best_response(mixture, threads=self._threads, report=report)[0], Counters()


class LearningOracle:
    """One new agent in each iteration, with the plan that `rpg train --opponent` would give it."""

    def __init__(self, launch: Launch, game: Game, learner: str | type, own: PSROSettings) -> None:
        kind, values = settings_class(learner), dict(launch.values)
        values |= {key: getattr(own, key) for key in _OF_TRAINING}
        values |= {"target": None, "opponent": "the population", "against": "none"}
        asked = own_agent.with_own_defaults(learner, game, values)
        self._config, settings = resolve(game, own_agent.stock_name(learner), asked)
        self._rule = build(kind, asked, asdict(settings))
        self._learner, self._network = learner, launch.code("network", self._rule.network)
        self.settings = asdict(self._rule)

    def respond(self, mixture: Policy, number: int, run: Run, report: Report) -> tuple[Policy, Counters]:
        """It returns early, with a response that is of no use, if the run is interrupted."""
        from agents.neural.fit import fit  # torch takes seconds to load
        from agents.neural.registry import agent_class
        from rpg.training.session import prepare

        game = mixture.game
        learner = agent_class(self._learner) if isinstance(self._learner, str) else self._learner
        config = replace(self._config, seed=derive_seed(self._config.seed, number))
        given = Given({"opponent": Kept("opponent", mixture)})
        with prepare(game, learner, config, self._rule, None, self._network, given) as session:
            loop = session.loop
            updates = fit(loop.agent, loop.sampler, config.budget, loop.done, config.seed)
            for _ in run.unless_diverged(updates, lambda: number):
                report(loop.progress)
                if run.interrupted:
                    break
            response, done = loop.policies[self._rule.final], loop.done
            if game.has_tree:
                return TablePolicy(game, response.strategy()), done
        response.network.cpu().requires_grad_(False).eval()
        require(
            can_pack(response),
            "A population cannot store this agent's network, since it needs the agent itself. "
            "Give the network with --network, and leave it as it is made.",
        )
        return response, done
