"""`rpg.best_response`: a run whose policy best-responds, in each seat, to a given one in all the others."""

import time
from dataclasses import asdict, dataclass
from typing import Any, Literal

from envs.errors import NoTree, require
from envs.game import GameLike
from envs.sampling.lineup import require_every_seat
from envs.sampling.player import Player
from envs.storage import PathLike
from rpg.evaluation import exact
from rpg.evaluation.blinds import with_mbb
from rpg.evaluation.evaluate import checked_sampling, checked_threads
from rpg.players.kept import recall
from rpg.players.loading import PolicyLike, load_player
from rpg.players.policy import Policy
from rpg.players.seats import as_policy
from rpg.players.solved.effort import solving_bots
from rpg.players.storage.stored import pack
from rpg.runs.code import Code, opens_runs
from rpg.runs.command import Command
from rpg.runs.launch import Launch
from rpg.runs.run import CHECKPOINT_SECONDS, Run
from rpg.runs.settings.values import build

_NAME = "current"


@dataclass(frozen=True)
class ResponseSettings:
    which: Literal["current", "ema", "average", "final"] = "final"
    """Which of a run's policies to respond to."""
    approximate: bool = False
    """Train a network to respond, in place of computing the exact response. Needs no tree."""
    responder_episodes: int | None = None
    """The episodes that train it, for each seat. By default about three million decisions."""
    episodes: int | None = None
    """The episodes that measure it, for each seat, in a game without a tree."""
    seed: int = 0
    """Seeds that training and measuring."""
    threads: int = 1
    """Threads for the exact work on a native game. The result does not depend on it."""
    checkpoint_seconds: float = CHECKPOINT_SECONDS
    """The time between checkpoints."""

    def __post_init__(self) -> None:
        checked_sampling(self.episodes, self.seed), checked_threads(self.threads)
        for name in ("responder_episodes", "episodes"):
            value, flag = getattr(self, name), name.replace("_", "-")
            require(value is None or self.approximate, f"--{flag} needs --approximate. Add it.")
            require(value is None or value > 0, f"{name} is {value}. Give 1 or more.")
        require(
            self.checkpoint_seconds >= 0, f"checkpoint_seconds is {self.checkpoint_seconds}. Give 0 or more."
        )


BEST_RESPONSE = Command(
    "best-response",
    "steps",
    (ResponseSettings,),
    other_keys=("game", "policy"),
    budgets=(),
    free=("threads",),
    policies=("policy",),
)


@opens_runs
def best_response(
    policy: PolicyLike | None = None,
    game: GameLike | None = None,
    *,
    approximate: bool | None = None,
    out: PathLike | None = None,
    config: PathLike | None = None,
    resume: PathLike | None = None,
    progress: bool = True,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """Write the best response to `policy` as a run, and return what `rpg best-response --json` prints.

    It is exact, or with `approximate` a trained network. `settings` are the command's other flags.
    `load_policy(result["run"])` is the response.
    """
    flags = {"policy": policy, "approximate": approximate, **settings}
    with Launch(BEST_RESPONSE, flags, game=game, config=config, out=out, resume=resume) as launch:
        require("policy" in launch.values, "No policy was given. Name one, as in rpg best-response logs/RUN.")
        plan = build(ResponseSettings, launch.values)
        if launch.resumed and launch.checkpoint and "result" in launch.checkpoint.info:
            require(
                not launch.is_given_anew("policy"),
                f"{launch.resumed.folder} is finished, and may have responded to another policy. "
                "Drop the policy to see its result, or start a new run.",
            )
            return _result(launch.resumed, launch.checkpoint.info["result"])
        named = launch.game if launch.resumed or launch.named_game is not None else None

        def load(source: PolicyLike) -> Player:
            with solving_bots(threads=plan.threads, progress=progress):
                return require_every_seat(load_player(source, named, plan.which, whole=True))

        if plan.approximate:
            from rpg.solving.trained_response import TrainedResponse  # imports torch

            kept = recall(launch, "policy", load, weights=True)
            work = TrainedResponse(kept.policy, plan.responder_episodes, plan.seed, launch.checkpoint)
            with _run(launch, plan, kept.policy) as run:
                kept.save(run.folder)
                return _finish(run, *work.finish(run, plan.episodes, progress=progress))
        frozen, began = load(launch.source("policy")), time.perf_counter()
        response, figures = _exactly(frozen, plan.threads, progress)
        with _run(launch, plan, frozen) as run:
            return _finish(run, response, figures | {"seconds": time.perf_counter() - began})


def _exactly(player: Player, threads: int, progress: bool) -> tuple[Policy, dict[str, Any]]:
    try:
        policy = as_policy(player)
        with exact.exact_bar([policy], progress) as bar:
            response, outcome = exact.best_response(policy, threads=threads, report=bar.update)
    except NoTree as reason:
        raise NoTree(f"{reason} To train a response to it, add --approximate.") from None
    return response, exact.exact_returns(outcome.best[0]) | {"gains": outcome.gains(0)}


def _run(launch: Launch, plan: ResponseSettings, policy: Player) -> Run:
    stored, game = {"policy": launch.values["policy"], **asdict(plan)}, policy.game
    return launch.run(stored, name_parts=(game.name, "best-response", plan.seed), game=game)


def _finish(run: Run, response: Policy, figures: dict[str, Any]) -> dict[str, Any]:
    step = figures.get("steps", 0)
    run.log(step, {"seconds": figures["seconds"], "eval/return": figures["return"]})
    run.save(step, state={}, info={"result": figures}, policies=pack({_NAME: response}), final=_NAME)
    return _result(run, figures)


def _result(run: Run, figures: dict[str, Any]) -> dict[str, Any]:
    assert run.game is not None
    named = {"run": str(run.folder), "game": run.game.name}
    return named | with_mbb(figures, run.game) | run.game.recall_note | run.identity
