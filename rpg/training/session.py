"""Everything that a training run needs, made ready before its clock starts."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cloudpickle
import torch

from agents.neural.agent import Agent, Kernels
from agents.neural.settings import Settings
from agents.torch_state import own_threads, seeded
from envs.errors import InputError
from envs.game import Game
from envs.inputs.encoding import Encoding, Seated
from envs.sampling.batch import Source
from envs.sampling.overview import Overview
from envs.sampling.player import Player
from envs.sampling.sampler import Sampler
from envs.sampling.scales import new_encoding
from envs.sampling.teams import is_one_team
from envs.sampling.tree_sampler import asks_at_once
from rpg.cluster.ahead import Ahead
from rpg.cluster.connection import connect
from rpg.cluster.worker import design_of
from rpg.players.network import network_spec
from rpg.players.policy import Policy, UniformPolicy
from rpg.runs.checkpoints.format import Checkpoint
from rpg.runs.code import Code
from rpg.runs.reporting.progress import ProgressBar, notify
from rpg.runs.run import Run
from rpg.training.alerts import FullStores, warn_if_worse_than_uniform
from rpg.training.given import Given
from rpg.training.hooks import Hook, Pause, Target, log_to, name_of, show_on
from rpg.training.loop import Loop
from rpg.training.measures.native import native_measures
from rpg.training.measures.on_tree import TreeEvaluation, seconds_on_tree
from rpg.training.measures.sampled import EarlierReturn, LowerBound, OpponentReturn, Return, SelfPlay
from rpg.training.measures.schedule import Measure, Timetable
from rpg.training.past import AgainstPast
from rpg.training.planning.config import TrainConfig
from rpg.training.planning.fitting import require_parts_to_fit
from rpg.training.planning.symmetry import symmetries_of
from rpg.training.sizes import make_agent
from rpg.training.start import start_from


@dataclass(frozen=True)
class Session:
    game: Game
    loop: Loop
    given: Given

    def train(self, run: Run, hooks: Sequence[Hook], *, progress: bool) -> dict[str, Any]:
        game, config, agent = self.game, self.loop.config, run.config["agent"]
        if progress:
            notify(f"Run folder: {run.folder}")
            if reason := game.why_inexact:
                notify(f"No NashConv will be logged, only sampled returns. {reason}")
        timetable = Timetable(game, config, self.loop.done)
        measures = _measures(self.loop, self.given, timetable, progress=progress)
        stop_rules = [] if config.target is None else [Target(config.target)]
        with ProgressBar(f"{agent} on {game.name}", enabled=progress) as bar:
            outputs: list[Hook] = [log_to(run), FullStores(self.loop.agent)]
            show = show_on(bar, is_one_team(game))
            last = self.loop.run(run, timetable, measures, [*hooks, *stop_rules], outputs, show)
        if run.config.get("opponent") is None:
            warn_if_worse_than_uniform(game, last.metrics)

        result = {"run": str(run.folder), "game": game.name, "agent": agent, "which": run.config["final"]}
        for measure in measures:
            result |= measure.report
        if "nash_conv" in result:  # then the values are exact
            result = {key: x for key, x in result.items() if not key.startswith(("values_", "self_play"))}
        if (stopper := self.loop.stopped_by) is not None and not isinstance(stopper, Target | Pause):
            result["stopped_by"] = name_of(stopper)
            notify(f"The hook {result['stopped_by']} returned True, which ended the run early.")
        if config.target is not None:
            result["target_reached"] = result["nash_conv"] <= config.target
        for key in (
            "return_vs_cfr",
            "nash_conv_estimate",
            "nash_conv_lower_bound",
            "nash_conv_lower_bound_ci95",
        ):
            if f"eval/{key}" in last.metrics:
                result[key] = last.metrics[f"eval/{key}"]
        for key, figure in (("against", "return_vs_cfr"), ("opponent", "return_vs_opponent")):
            if figure in result:
                result[key] = run.config[key]
        return {**result, "episodes": last.episodes, "steps": last.steps, "seconds": last.seconds}


@contextmanager
def prepare(
    game: Game,
    learner: type[Agent],
    config: TrainConfig,
    settings: Settings,
    checkpoint: Checkpoint | None,
    network: Code,
    given: Given,
) -> Iterator[Session]:
    require_parts_to_fit(learner, config, settings, meets_itself=given.past > 0)
    device, encoding = torch_device(config.device), _encoding(game, config, checkpoint)
    if settings.separate_networks and not encoding.starts_with_seat:
        encoding = Seated(encoding, game.num_players)
    spec = network_spec(game, encoding, network, separate=settings.separate_networks)
    if settings.critic == "state":
        spec = replace(spec, overview=Overview(game, encoding).size)
    with ExitStack() as cleanup:
        cleanup.enter_context(own_threads(config.threads, flush_denormals=True))
        cleanup.enter_context(seeded(config.seed))
        symmetries = symmetries_of(game) if settings.symmetric else None
        kernels = _kernels(game, config)
        agent = make_agent(learner, spec, settings, device, symmetries=symmetries, kernels=kernels)
        if start := given.get("init"):
            start_from(agent, start, encoding, config.seed)
        sampler = _source(game, encoding, agent, config, given, cleanup)
        first = sampler.sample(agent.act, 1, 0)
        if settings.lag:
            how = _how(agent, config) | {"opponent": given.get("opponent")}
            design = partial(design_of, game, encoding, agent, how, cloudpickle, config.threads)
            sampler = cleanup.enter_context(closing(Ahead(agent, sampler, design)))
        loop = Loop(game, agent, sampler, config, encoding)
        if checkpoint is not None:
            loop.restore(checkpoint)
        loop.saver.observe(first)
        loop.saver.rehearse(loop.policies)
        yield Session(game, loop, given)


def torch_device(name: str) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).item()
    except Exception as error:  # each backend fails in its own way
        cause = str(error).strip().partition("\n")[0][:120]
        raise InputError(f"Cannot use device {name!r}: {cause}. Use --device cpu.") from None
    return device


def _kernels(game: Game, config: TrainConfig) -> Kernels:
    if config.sampler == "tree" and asks_at_once(game.tree.num_infostates, config.batch_episodes or 1):
        return "none"  # torch is as quick on one large pass
    return "all" if config.threads == 1 else "acting"  # it can learn on more threads


def _encoding(game: Game, config: TrainConfig, checkpoint: Checkpoint | None) -> Encoding:
    if checkpoint is None:
        return new_encoding(game, config.encoding, config.history)
    return game.encoding(checkpoint.policies[str(checkpoint.final)]["encoding"])


def _how(agent: Agent, config: TrainConfig) -> dict[str, Any]:
    """Arguments of a `Sampler`."""
    overviews = agent.settings.critic == "state"
    return {
        "kind": config.sampler,
        "stratified": config.stratified,
        "overviews": overviews,
        "layout": agent.layout,
    }


def _source(
    game: Game, encoding: Encoding, agent: Agent, config: TrainConfig, given: Given, cleanup: ExitStack
) -> Source:
    how = _how(agent, config)

    def sampler(opponent: Player | None) -> AbstractContextManager[Source]:
        if not config.workers:
            own = Sampler(game, encoding, opponent=opponent, **how)
            own.carry_remainders(config.seed)
            return nullcontext(own)
        from rpg.cluster.sampling import ray_sampler

        return ray_sampler(game, encoding, agent, config.workers, config.address, opponent=opponent, **how)

    if not given.past:
        return cleanup.enter_context(sampler(given.get("opponent")))
    if config.workers:  # each new pool gets new workers, but the same Ray
        cleanup.enter_context(connect(config.address, cpus=config.workers))
    others = [(each.policy, weight) for each, weight in given.pool]
    return cleanup.enter_context(AgainstPast(game, encoding, agent, others, given.past, sampler))


def _measures(loop: Loop, given: Given, timetable: Timetable, *, progress: bool) -> list[Measure]:
    game, config, against = loop.game, loop.config, given.get("against")
    final, how = loop.policies[loop.agent.settings.final], (config.seed, timetable)
    measures: list[Measure] = []
    if game.has_tree:
        seconds = len(loop.policies) * seconds_on_tree(final)
        measures.append(TreeEvaluation(timetable.points_of(seconds, TreeEvaluation.share)))
    else:
        measures.append(SelfPlay(final, *how))
        if not is_one_team(game):
            earlier = EarlierReturn(final, loop.agent.updates, *how)
            measures += [Return("uniform", final, UniformPolicy(game), *how), earlier]
    if game.native_form is not None:  # one pass over the form gives NashConv and the return together
        bot = against if isinstance(against, Policy) and len(against.seated) == game.num_players else None
        measures += native_measures(final, bot, config, timetable, announce=progress)
        against = None if bot else against
    if against:
        measures.append(Return("cfr", final, against, *how))
    if config.approximate:
        measures.append(LowerBound(config.approximate, config.responder_episodes, config.seed, loop.progress))
    if isinstance(source := loop.sampler, AgainstPast):
        measures.append(OpponentReturn(final, lambda: source.opponent, *how))
    elif opponent := given.get("opponent"):
        measures.append(OpponentReturn(final, lambda: opponent, *how))
    return measures
