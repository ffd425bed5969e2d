"""What one update of a new run would take, so that absurd sizes are refused before anything is spent on them.

The estimates read no clock. They are on the low side, so that a large run that would work is not refused.
"""

import math
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from agents.neural.nn import PLAIN_NETWORKS
from agents.neural.parts.stores.size import capacities
from agents.neural.settings import settings_read
from envs.errors import require
from envs.forms.memory import require_memory
from envs.game import Game
from envs.sampling.survey import survey
from rpg.runs.machine import require_processes, require_time, usable_cpus

Values = Mapping[str, Any]  # all the settings of a run and of its agent

# Four networks and the moments of three optimizers, in float32, and all of it again while it is being saved.
_BYTES_PER_WEIGHT = 2 * 4 * (4 + 3 * 2)
_BYTES_PER_STEP = 48
_COPIES_OF_ROWS, _COPIES_OF_UNITS = 3, 7  # while a batch is put together, and in the networks' passes
_SECONDS_PER_STEP = {"tree": 1e-8, "native": 2e-7, "live": 1e-6, "slow": 5e-4}  # to sample it
_SECONDS_PER_LAYER, _SECONDS_PER_WEIGHT = 2e-4, 6e-9  # in a gradient step, however few its rows
_PRODUCTS_PER_SECOND, _ACCELERATOR_CPUS = 2.5e10, 500
_HARMLESS_TURNS, _MOST_PADDING = 100, 10
_SIZES = (
    "batch_episodes",
    "history",
    "hidden",
    "epochs",
    "replay",
    "replay_batches",
    "policy_steps",
    "critic_steps",
    "average_steps",
    "fit_rows",
)


@dataclass(frozen=True)
class Workload:
    bytes: float
    seconds: float


def require_feasible(game: Game, agent: str, values: Values, usual: Values) -> None:
    """`usual` has the sizes that the run would have had, if the user had given none."""
    has_cluster = values["address"] or ("ray" in sys.modules and sys.modules["ray"].is_initialized())
    if not has_cluster:
        require_processes("workers", values["workers"])
    longest = game.spiel.max_game_length()
    require(
        values["history"] <= max(_MOST_PADDING * longest, _HARMLESS_TURNS),
        f"history is {values['history']:,}, but an episode of {game.name} has at most {longest:,} turns, so "
        f"nearly all of the networks' input would be zeros. Give --history {longest} or less.",
    )
    asked = workload(game, agent, values)
    without = {key: workload(game, agent, {**values, key: usual[key]}) for key in _SIZES}

    def to_blame(cost: Callable[[Workload], float]) -> str:
        """The flags that at least double the cost, or else all that raise it."""
        raised = {key: cost(each) for key, each in without.items() if cost(each) < cost(asked)}
        keys = [key for key in raised if 2 * raised[key] <= cost(asked)] or list(raised)
        return " or ".join(f"--{key.replace('_', '-')}" for key in sorted(keys, key=raised.__getitem__))

    flags = to_blame(lambda each: each.bytes) or "--hidden or --batch-episodes"
    require_memory(asked.bytes, "This run", f"Lower {flags}.")
    if flags := to_blame(lambda each: each.seconds):  # a game that is slow by itself is no mistake
        require_time(asked.seconds, values["minutes"], f"Lower {flags}.")


def workload(game: Game, agent: str, values: Values) -> Workload:
    actions, usual, on_cpu = game.num_actions, survey(game), values["device"].startswith("cpu")
    encoding = game.own_encodings.get(values["encoding"] or next(iter(game.own_encodings), ""))
    present = (encoding or game.features).size
    inputs = present + values["history"] * (present + actions)
    infostates = game.tree.num_infostates if game.has_tree else math.inf
    episodes = min(values["batch_episodes"], values["episodes"] or math.inf)
    steps = episodes * usual.steps_per_episode
    rows = min(steps / 2, infostates)  # some infostates are met twice
    stored = min(infostates, capacities(inputs, actions, values["store_megabytes"])["average_memory"])
    columns = 1 if values["narrow"] else actions  # at least
    weights, units, layers = _network(values, inputs, columns)
    cpus = min(values["threads"], usable_cpus()) if on_cpu else _ACCELERATOR_CPUS

    def gradient_step(rows: float) -> float:
        arithmetic = weights * (_SECONDS_PER_WEIGHT + 3 * rows / _PRODUCTS_PER_SECOND)
        return layers * _SECONDS_PER_LAYER + arithmetic / cpus

    read = settings_read(agent)
    fitted = min(values["fit_rows"], stored, rows if values["average_memory"] == "network" else math.inf)
    regresses = "regret_memory" in read and values["regret_memory"] == "store"
    one_pass = (
        steps * _SECONDS_PER_STEP["tree"]
        + values["policy_steps"] * gradient_step(fitted if regresses else rows)
        + values["critic_steps"] * gradient_step(rows) * ("critic_steps" in read)
        + values["average_steps"] * gradient_step(fitted)
    )
    sampler = "slow" if usual.slow and values["sampler"] == "live" else values["sampler"]
    seconds = steps * _SECONDS_PER_STEP[sampler] / max(values["workers"], 1)
    seconds += (values["epochs"] + values["replay"]) * one_pass

    updates = min(
        (values["episodes"] or math.inf) / episodes,
        (values["steps"] or math.inf) / steps,
        60 * (values["minutes"] or math.inf) / seconds,
    )
    kept = min(values["replay_batches"], updates) if values["replay"] else 0
    row_bytes = 4 * inputs + 5 * columns
    size = (
        steps * _BYTES_PER_STEP + rows * row_bytes * _COPIES_OF_ROWS + kept * (16 * steps + rows * row_bytes)
    )
    if values["sampler"] == "tree":
        size += 2 * infostates * 4 * inputs
    if on_cpu:
        seats = game.num_players if values["separate_networks"] else 1
        size += _BYTES_PER_WEIGHT * weights * seats + 4 * rows * units * _COPIES_OF_UNITS
    return Workload(size, seconds)


def _network(values: Values, inputs: int, actions: int) -> tuple[float, int, int]:
    """At least its weights, its units and its layers. Of a user's network, only the two ends are known."""
    hidden = values["hidden"]
    if values["network"] in PLAIN_NETWORKS:
        widths = (inputs, *hidden, actions)
        return sum(a * b for a, b in pairwise(widths)), sum(widths[1:]), len(hidden) + 1
    if values["network"] == "resnet":  # two 3 × 3 convolutions in a block, and a channel for four units
        channels = math.ceil(max(hidden, default=0) / 4)
        return 18 * channels**2 * len(hidden), inputs + 2 * channels * len(hidden), 2 * len(hidden) + 3
    return inputs + actions, actions, 1
