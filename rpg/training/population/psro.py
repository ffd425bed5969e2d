"""`rpg.psro`: add a response to the population's mixture, weigh the members anew, and repeat (Lanctot et al.
2017). The run's policy is the last mixture."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from agents.neural.settings import Settings
from envs.arrays import Floats
from envs.errors import InputError
from envs.forms.strategies import ignore, part
from envs.game import Game, GameLike
from envs.sampling.draws import derive_seed
from envs.storage import PathLike
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.exact import exact_report, exact_seconds, may_follow
from rpg.evaluation.matches import affordable_episodes, sampled_figures
from rpg.players.policy import Policy, UniformPolicy
from rpg.players.pool import Mixture
from rpg.players.storage.stored import pack, unpack
from rpg.runs.code import Code, opens_runs
from rpg.runs.launch import Launch
from rpg.runs.reporting import clock
from rpg.runs.reporting.progress import ProgressBar
from rpg.runs.run import Run
from rpg.runs.settings.values import build, keys_of
from rpg.training.population.meta_game import equilibrium, grown
from rpg.training.population.oracles import ExactOracle, LearningOracle
from rpg.training.population.settings import EXACT, PSRO, PSROSettings

_NAME, _DEFAULT_AGENT = "average", "qpg"
_PAYOFFS, _MEASURING = 2**40, 2**40 + 1  # among the run's seeds, beyond any iteration's
_MATCH_STEPS = 40_000
_OF_LEARNING = ("batch_episodes", "sampler", "history", "device")


@dataclass
class _Totals:
    iterations: int = 0
    episodes: int = 0  # that trained the responses, and those that estimated payoffs
    seconds: float = 0.0


@opens_runs
def psro(
    game: GameLike | None = None,
    agent: Code | None = None,
    *,
    config: PathLike | None = None,
    out: PathLike | None = None,
    resume: PathLike | None = None,
    progress: bool = True,
    trust_code: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Grow a population by policy-space response oracles, and return what `rpg psro --json` prints.

    `agent` trains each response for `steps` or `episodes`. With neither, the response is exact if the game
    allows that. `settings` are the command's other flags, such as `iterations`.
    """
    with Launch(
        PSRO, {"agent": agent, **settings}, game=game, config=config, out=out, resume=resume
    ) as launch:
        own = build(PSROSettings, launch.values)
        of_agents = [key for key in keys_of(Settings) if key in launch.values]
        trains = own.steps or own.episodes or of_agents
        can_be_exact = not trains and (launch.game.has_tree or launch.game.native_form is not None)
        learner = launch.code("agent", EXACT if can_be_exact else _DEFAULT_AGENT)
        loaded = launch.game if learner == EXACT else launch.game.for_networks
        own = own.completed(loaded, is_exact=learner == EXACT)
        unused = of_agents + [key for key in _OF_LEARNING if getattr(own, key) != getattr(PSROSettings, key)]
        if learner == EXACT and unused:
            raise InputError(f"An exact response has no {unused[0]}. Drop it, or name another --agent.")
        oracle = (
            ExactOracle(own.threads) if learner == EXACT else LearningOracle(launch, loaded, learner, own)
        )
        stored = {"agent": launch.values.get("agent", learner), **asdict(own), **oracle.settings}
        with launch.run(stored, name_parts=(loaded.name, "psro", own.seed), game=loaded) as run:
            return _Population(loaded, own, run).grow(oracle, progress) | run.identity


class _Population:
    def __init__(self, game: Game, own: PSROSettings, run: Run) -> None:
        self._game, self._own, self._run = game, own, run
        self._mixture, self._done = Mixture([UniformPolicy(game)], [1.0]), _Totals()
        self._payoffs: Floats = np.zeros((0,) * game.num_players + (game.num_players,))
        self._figures: dict[str, Any] = {}
        if saved := run.checkpoint:
            mixture = unpack(saved, game, _NAME)
            assert isinstance(mixture, Mixture)
            self._mixture, self._payoffs = mixture, saved.state["payoffs"]
            self._done, self._figures = build(_Totals, saved.info), saved.info["figures"]

    def grow(self, oracle: ExactOracle | LearningOracle, progress: bool) -> dict[str, Any]:
        own, run, done = self._own, self._run, self._done

        def show(share: float) -> None:
            found = self._figures.get("nash_conv")
            quality = "" if found is None else f", NashConv {found:.4g}"
            if share < 1 or done.iterations == own.iterations or self._has_met_target:
                bar.update(share, f"{done.iterations} responses{quality}")

        with ProgressBar(f"psro on {self._game.name}", enabled=progress) as bar:
            while done.iterations < own.iterations and not self._has_met_target:
                began, report = clock.now(), part(show, done.iterations, own.iterations)
                response, spent = oracle.respond(self._mixture, done.iterations, run, report)
                if run.interrupted:
                    self._save()
                done.episodes += spent.episodes + self._add(response)
                done.iterations, done.seconds = done.iterations + 1, done.seconds + clock.now() - began
                self._measure(is_exact=isinstance(oracle, ExactOracle))
                if run.checkpoint_due() or done.iterations == own.iterations or self._has_met_target:
                    self._save()
            show(1.0)
        named = {
            "run": str(run.folder),
            "game": self._game.name,
            "agent": run.config["agent"],
            "which": _NAME,
        }
        reached = {} if own.target is None else {"target_reached": self._has_met_target}
        weights = {"weights": self._mixture.weights.tolist()}
        return named | with_mbb(self._figures, self._game) | reached | weights | asdict(done)

    @property
    def _has_met_target(self) -> bool:
        target = self._own.target
        return target is not None and self._figures.get("nash_conv", np.inf) <= target

    def _add(self, response: Policy) -> int:
        """Returns the episodes that its payoffs took."""
        members, own, before = [*self._mixture.members, response], self._own, self._payoffs[..., 0].size
        weights = np.ones(len(members))
        if own.meta_solver == "nash":
            self._payoffs = grown(
                self._payoffs, members, own.payoff_episodes, derive_seed(own.seed, _PAYOFFS)
            )
            weights = equilibrium(self._payoffs, self._game)
        self._mixture = Mixture(members, weights)
        return (self._payoffs[..., 0].size - before) * (own.payoff_episodes or 0)

    def _measure(self, *, is_exact: bool) -> None:
        """On a native form, each network takes seconds to ask, so NashConv waits for the end."""
        game, own, done, mixture = self._game, self._own, self._done, self._mixture
        is_affordable = game.native_form is not None and (
            own.target is not None
            or (done.iterations == own.iterations and may_follow(exact_seconds(mixture), done.seconds))
        )
        self._figures = {}
        if not (game.has_tree or is_exact):
            seed = derive_seed(own.seed, _MEASURING, done.iterations)
            self._figures = sampled_figures(mixture, affordable_episodes(game, _MATCH_STEPS), seed, ignore)
            del self._figures["episodes"]
        if game.has_tree or is_exact or is_affordable:
            self._figures |= exact_report(mixture, threads=own.threads)
            self._figures.pop("values_ci95", None)
        row = {f"eval/{key}": x for key, x in self._figures.items() if isinstance(x, float)}
        row["charts/members_in_use"] = len(mixture.used)
        played = {"episodes": done.episodes} if done.episodes else {}
        self._run.log(done.iterations, played | {"seconds": round(done.seconds, 3)} | row)

    def _save(self) -> None:
        info, policies = asdict(self._done) | {"figures": self._figures}, pack({_NAME: self._mixture})
        state = {"payoffs": self._payoffs}
        self._run.save(self._done.iterations, state=state, info=info, policies=policies, final=_NAME)
