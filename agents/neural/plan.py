"""A run's settings, from what was measured of its game and from its budget. No name and no clock is read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from agents.neural.budget import FIRST_STEPS, UPDATES_PER_GROWTH
from agents.neural.nn import PLAIN_NETWORKS
from agents.neural.parts.stores.size import capacities
from agents.neural.published import PLAIN, WITHOUT_RECIPE, Chosen
from agents.neural.registry import AGENTS, module_of
from agents.neural.settings import ACTOR_CRITICS, REGRESSIONS, Settings
from envs.errors import require

OWN_LOSS = "own loss"  # the rule of a policy gradient that derives from no stock agent


@dataclass(frozen=True)
class Facts:
    """All that a plan knows of a game. What is not a size comes from random play."""

    players: int
    inputs: int
    actions: int
    length: float  # the decisions in an episode
    branching: float  # the legal actions at a decision
    recurrence: float  # the share of a few thousand decisions whose infostate was met more than once
    rows: (
        int  # the infostates that a network can tell apart. Without a tree, just those among these decisions
    )
    payoff_scale: float  # the standard deviation of a player's return
    seat_scales: tuple[float, ...]  # each player's own, as a multiple of that
    opposed: bool  # whether one player's gain is the others' loss
    hidden: bool  # whether something is hidden from the player to move that a critic can be shown
    forgets: bool = False  # whether a player's features may lack something that they saw or did before
    slow: bool = False  # a move takes a millisecond or more
    native: bool = False  # whether it has a simulator that steps many states at once
    nodes: int | None = None  # of its tree, if it has one


_USUAL_STEPS, _USUAL_CHOICES = (
    4e6,
    2000,
)  # the budget, and the least game, at which the numbers below hold as they stand
_STEPS_PER_SECOND = {"small tree": 3e6, "tree": 3e5, "native": 8e4, "live": 5e4, "slow": 1e3}
_SMALL_ROWS, _HIGH_RECURRENCE = 2000, 0.8
_STEPS_PER_NODE = 1000  # beyond this, stratified draws have averaged the hidden state out without a critic
_LONG = 4.5  # a player's decisions in an episode. Beyond this, importance weights cost more than they bring

_MANY_INPUTS = 160
_VAST_STEPS, _FEWEST_UPDATES = 6000, 100
_WIDE = 4  # times as many actions as are legal

_FIRST_BATCHES = 1500  # the first batch is this small a share of the budget, within the bounds below
_SIDE_BY_SIDE = 128  # with fewer episodes, the cost of each ply would be most of the time
_MOST_STEPS = {"tree": 2**19, "native": 2**15, "live": 2**15, "slow": 16}  # so that Ctrl-C is prompt
_MOST_NUMBERS = 2**24  # features and actions of all of a batch's steps: bounds memory in very wide games
_MIRROR_STEP = 0.21  # in a logit, for an advantage of 1: the magnet's rate over its weight

_OF_RULES: dict[str, Chosen] = {
    OWN_LOSS: {"scale_bonus": True},
    # Its gradient is weighted by the number of better actions, which must not depend on a batch's luck.
    "rpg": {"scale_bonus": True, "critic_visits": 1e9},
    "ppo": {"policy_steps": 2},
    "mmd": {"policy_steps": 2, "step_size": 20.0, "final_step_size": 20.0, "clip": 0.5},
    "neurd": {"threshold": 4.0},
    # Without its transformed rewards it would be neurd with a magnet.
    "rnad": {"threshold": 4.0, "magnet": 0.3, "magnet_rate": 0, "magnet_updates": 20, "entropy_reward": 1},
}


@dataclass(frozen=True)
class _Run:
    rule: str
    facts: Facts
    given: Mapping[str, Any]
    sampler: str
    steps: float  # about how many the budget allows

    def by_budget(self, usual: float, power: float) -> float:
        """At most `usual`. The same steps go further in a game with few choices."""
        facts = self.facts
        richness = max(_USUAL_CHOICES / (facts.rows * facts.branching), 1) if _is_small(facts) else 1
        return usual * max(self.steps * richness / _USUAL_STEPS, 1) ** power

    @property
    def is_long(self) -> bool:
        return self.facts.length / self.facts.players > _LONG

    @property
    def is_vast(self) -> bool:
        """Whether it is a long game on OpenSpiel's states, in which infostates do not recur."""
        facts = self.facts
        return self.sampler == "live" and self.is_long and not (_is_small(facts) or facts.slow)

    @property
    def is_covered(self) -> bool:
        return self.sampler == "tree" and self.steps > _STEPS_PER_NODE * (self.facts.nodes or 0)

    @property
    def cycles(self) -> bool:
        """Whether what is best keeps changing, because someone else learns against the player."""
        return self.facts.opposed and "opponent" not in self.given


def plan(rule: str, facts: Facts, budget: Mapping[str, float], given: Mapping[str, Any]) -> Chosen:
    """The settings that a run of a stock agent gets, unless they are `given`. Those only inform the others.

    `budget` has the episodes, steps or minutes that were asked for. Without any, the plan names one.
    """
    sampler = _sampler(facts, given)
    values: Chosen = {"sampler": sampler, "payoff_scale": facts.payoff_scale}
    values["seat_scales"] = () if "payoff_scale" in given else facts.seat_scales
    if not budget:
        parts = _parts(_Run(rule, facts, given, sampler, math.inf))
        budget = {"episodes": _default_episodes(facts, sampler, parts | dict(given))}
        values |= budget
    run = _Run(rule, facts, given, sampler, outlook(facts, budget, given)[0])
    values |= _parts(run)
    values |= _batches(run, values | dict(given))
    values |= _rule(run, values | dict(given))
    pinned = {key.removeprefix("final_") for key in given}
    values["steer"] = tuple(key for key in values["steer"] if key not in pinned)
    return {key: float(f"{x:.3g}") if type(x) is float else x for key, x in values.items()}


def recipe_of(rule: str, given: Mapping[str, Any]) -> Chosen:
    require(
        rule in AGENTS,
        "--published needs a paper, and your agent derives from no stock one. Derive it from one, such as "
        "rpg.agents.QPG, or drop --published.",
    )
    require(
        rule not in WITHOUT_RECIPE,
        f"{rule} cannot run as published. {WITHOUT_RECIPE.get(rule)}\n"
        "Drop --published, and cite it as a variant.",
    )
    recipe: Chosen = module_of(rule).recipe(dict(given))
    return PLAIN | recipe


def as_published(rule: str, facts: Facts, budget: Mapping[str, float], given: Mapping[str, Any]) -> Chosen:
    """The paper's recipe. The plan adds only what is no part of an algorithm, such as the sampler."""
    recipe = recipe_of(rule, given)
    own_budget, steps = {"steps": recipe.pop("steps")}, given.get("batch_steps", recipe.pop("batch_steps", 0))
    planned = plan(rule, facts, budget or own_budget, recipe | dict(given))
    episodes = max(round(steps / facts.length), 1) if steps else recipe["batch_episodes"]
    sizes = {"batch_episodes": min(episodes, planned["most_batch_episodes"]), "batch_steps": None}
    return planned | recipe | sizes | ({} if budget else own_budget)


def _sampler(facts: Facts, given: Mapping[str, Any]) -> str:
    if given.get("sampler", "auto") != "auto":
        return str(given["sampler"])
    needs_episodes = given.get("narrow") or given.get("lag") or _network(facts, given) == "gru"
    if facts.nodes and not (given.get("workers") or needs_episodes):
        return "tree"
    return "native" if facts.native and not given.get("history") else "live"


def _network(facts: Facts, given: Mapping[str, Any]) -> str:
    is_ruled_out = given.get("history") or given.get("symmetric") or given.get("sampler") == "tree"
    wants_memory = facts.forgets and not (is_ruled_out or _asks_for_store(given))
    return str(given.get("network", "gru" if wants_memory else "mlp"))


def _asks_for_store(given: Mapping[str, Any]) -> bool:
    return "store" in (given.get("average_memory"), given.get("regret_memory"))


def is_wide(facts: Facts) -> bool:
    """Whether it pays to score the legal actions alone."""
    return facts.actions > _WIDE * facts.branching and not (facts.nodes or facts.native or _is_small(facts))


def _is_small(facts: Facts) -> bool:
    return facts.rows <= _SMALL_ROWS if facts.nodes else facts.recurrence > _HIGH_RECURRENCE


def _default_episodes(facts: Facts, sampler: str, given: Mapping[str, Any]) -> int:
    steps = min(max(1e4 * (facts.nodes or 0), 3e7), 1e8) if sampler == "tree" else 1e7
    most = given.get("batch_episodes") or _most_episodes(facts, sampler, given)
    return int(float(f"{min(steps / facts.length, 3000 * most):.2g}"))


def outlook(facts: Facts, budget: Mapping[str, float], given: Mapping[str, Any]) -> tuple[float, float]:
    """Roughly the steps that the budget allows, and the seconds that they take on one core."""
    sampler = _sampler(facts, given)
    kind = "small tree" if sampler == "tree" and _is_small(facts) else _pace_of(facts, sampler)
    per_unit = {"steps": 1, "episodes": facts.length, "minutes": 60 * _STEPS_PER_SECOND[kind]}
    steps = min(amount * per_unit[unit] for unit, amount in budget.items())
    return steps, steps / _STEPS_PER_SECOND[kind]


def _pace_of(facts: Facts, sampler: str) -> str:
    return "slow" if facts.slow and sampler == "live" else sampler


def _parts(run: _Run) -> Chosen:
    facts, given = run.facts, run.given
    network = _network(facts, given)
    # Where a view has hundreds of inputs, a critic is too slow to learn what the other views imply.
    is_rich = run.is_vast and facts.inputs > _MANY_INPUTS
    sees_state = facts.hidden and not (run.is_covered or is_rich) and network in PLAIN_NETWORKS
    narrow = given.get("narrow", is_wide(facts) and not _asks_for_store(given))
    is_alone = not (given.get("workers") or given.keys() & {"opponent", "past"})
    values = {
        "network": network,
        "narrow": narrow,
        # Each update of a long game moves the policy so little that one more hardly makes a batch stale.
        "lag": is_alone and run.is_vast,
        "whiten": is_rich,
        "critic": "state" if sees_state else "infostate",
        "hidden": (64 if _is_small(facts) else 128,) * 2,
    }
    room = capacities(facts.inputs, facts.actions, given.get("store_megabytes", Settings.store_megabytes))
    recurs = bool(facts.nodes or _is_small(facts)) and not (narrow or network == "gru")
    fits = {key: facts.rows <= rows and recurs for key, rows in room.items()}
    return values | {key: "store" if has_room else "network" for key, has_room in fits.items()}


def _most_episodes(facts: Facts, sampler: str, given: Mapping[str, Any]) -> int:
    columns = 8.0 * facts.actions
    if given.get("narrow"):  # a row is as wide as the widest, and only our own networks skip the rest
        columns = 8 * min(facts.actions, 12 * facts.branching) + 2 * facts.actions * (
            given["network"] not in PLAIN_NETWORKS
        )
    width = facts.inputs + columns + given.get("history", 0) * (facts.inputs + facts.actions)
    steps = _MOST_STEPS[_pace_of(facts, sampler)] * max(given.get("workers", 0), 1)
    if sampler != "tree" or given.get("critic") == "state":  # a tree's steps share their rows
        steps = min(steps, _MOST_NUMBERS / width)
    return int(given.get("most_batch_episodes") or max(steps / facts.length, 2))


def _batches(run: _Run, chosen: Chosen) -> Chosen:
    """A small budget is better spent on many updates than on a few exact ones. A controller does the rest."""
    length, most = run.facts.length, _most_episodes(run.facts, run.sampler, chosen)
    usual = FIRST_STEPS * max(chosen.get("workers", 0), 1)
    if run.rule in REGRESSIONS and chosen["regret_memory"] == "store":  # fitting to it makes an update dear
        usual *= 8
    least = max(min(_SIDE_BY_SIDE, 2 * FIRST_STEPS / length), 2)
    first = max(min(run.steps / _FIRST_BATCHES, usual) / length, least)
    if run.is_vast:  # a step of many weights is dear, and so is each ply of a long episode
        steps = max(FIRST_STEPS * run.facts.inputs / _MANY_INPUTS, _SIDE_BY_SIDE * length)
        first = max(min(steps, _VAST_STEPS, run.steps / _FEWEST_UPDATES) / length, first)
    episodes = max(int(min(first, most, run.steps / length)), 1)
    values = {"batch_episodes": episodes, "most_batch_episodes": most}
    keeps_steps = run.is_vast and not run.given.keys() & {"batch_episodes", "most_batch_episodes"}
    return values | ({"batch_steps": round(episodes * length)} if keeps_steps else {})


def _rule(run: _Run, chosen: Chosen) -> Chosen:
    first = chosen["batch_episodes"] * run.facts.length
    updates = run.steps / first
    if "batch_episodes" not in run.given:  # then it grows
        slower = chosen.get("batch_steps", FIRST_STEPS) / FIRST_STEPS
        fewest = run.steps / run.facts.length / chosen["most_batch_episodes"]
        updates = max(min(updates, math.sqrt(2 * UPDATES_PER_GROWTH * slower * updates)), fewest)
    sees_all = chosen["critic"] == "state" or not run.facts.hidden
    values: Chosen = {
        "steer": ("batch_episodes",),
        "ema_rate": min(7.5 / updates, 0.1),
        # A critic that learns a few returns by heart no longer tells what is to be expected.
        "critic_learning_rate": 6e-3 * min(first / FIRST_STEPS, 1) ** 0.5,
        "critic_steps": 1.0,
        "gae_lambda": 0.7 if sees_all or run.is_long else 1.0,
        "exploration": 0.2 if run.is_long else 0.35,
        "average_learning_rate": 1e-2 if chosen["average_memory"] == "store" else 6e-3,
    }
    if chosen["regret_memory"] == "network":
        values |= {"least_regret": min(chosen.get("most_regret", 5.0), 5.0), "most_regret": 5.0}
    if run.is_covered:  # the draws make up for each other's luck, if the critic holds still
        values |= {"critic_steps": 0.2, "critic_learning_rate": values["critic_learning_rate"] / 2}
        values |= {"gae_lambda": 1.0, "exploration": 0.2 if run.is_long else 0.7}
    if run.rule in (*ACTOR_CRITICS, OWN_LOSS):
        return values | _actor_critic(run)
    values["average_steps"] = 0.5 if chosen["average_memory"] == "store" else 1.0
    return values | _fitted(run, chosen) if run.rule in (*REGRESSIONS, "nfsp") else values


def _actor_critic(run: _Run) -> Chosen:
    """A strong magnet that trails the policy closely turns the network's steps into mirror descent."""
    weight = 1 / 3 if run.rule == "rmpg" else 1.0  # its gradient is smaller
    fading = 1.4 if run.is_covered else 1.0  # with less noise to hold out against, the bonus is mostly a bias
    values: Chosen = {
        "steer": ("batch_episodes", "learning_rate", "entropy", "magnet"),
        "final": "ema",
        "learning_rate": 1e-2,
        "final_learning_rate": run.by_budget(5e-3, -0.4),
        # Two steps on one batch repeat its noise, so those rules need more to average it out.
        "momentum": 0.85 if "policy_steps" in _OF_RULES.get(run.rule, {}) else 0.5,
        "optimism": 10.0,
        "visit_power": 0.7,
        "entropy": weight * run.by_budget(0.08, -0.2 * fading),
        "final_entropy": weight * run.by_budget(0.008, -0.4 * fading),
        "entropy_reward": 0.5,
        "barrier": 1.0,
        "magnet": weight * 0.8,
        "weight_decay": run.by_budget(0.1, -0.5),
        "critic_visits": 256.0,
    }
    if run.is_long:  # each decision has a small part in the return, so a batch is mostly noise
        values |= {"exploration": 0.0, "barrier": 0.3, "momentum": 0.9}
    if not run.cycles:
        values |= {
            "final": "current",
            "momentum": 0.9,
            "optimism": 0.0,
            "barrier": 0.1,
            "entropy_reward": 0.0,
        }
    if run.is_vast and run.given.get("final") != "average":  # each of the average's steps is dear here
        values["average_steps"] = 0.1
    if run.is_vast and not run.cycles:  # a bonus is paid at each of many decisions, and nothing needs holding
        values |= {"magnet": 0.0, "barrier": 0.3, "weight_decay": 0.1, "gae_lambda": 0.5}
        values |= {"entropy": weight * 0.01, "final_entropy": weight * run.by_budget(0.005, -0.4)}
        values["critic_learning_rate"] = 3e-3
    magnet = run.given.get("magnet", values["magnet"])
    values["magnet_rate"] = 0.0 if "magnet_updates" in run.given else min(_MIRROR_STEP * magnet / weight, 1.0)
    return values | _OF_RULES.get(run.rule, {})


def _fitted(run: _Run, chosen: Chosen) -> Chosen:
    """The agents that fit a network to sums or to values, and whose answer is their average."""
    has_store, rule = chosen["regret_memory"] == "store", run.rule
    values: Chosen = {
        "momentum": 0.5,
        "visit_power": 0.5,
        "learning_rate": 6e-3,
        "final_learning_rate": 1.5e-3,
    }
    values["critic_visits"] = 0.0 if run.is_covered else 8.0
    if rule == "nfsp":  # it plays its average, and learned faster when a store held that
        values |= {} if chosen["narrow"] or chosen["network"] == "gru" else {"average_memory": "store"}
        return values | {"exploration": 0.3, "gae_lambda": 0.5, "averaging": 1.0}
    if rule == "rcfr" and not has_store:
        return values | {"memory_rate": 0.15, "exploration": 0.35, "policy_steps": 3, "average_steps": 2.0}
    if rule == "rcfr":
        values |= {"policy_steps": 4, "optimism": 5.0, "exploration": 0.9, "averaging": 1.5}
        return values | {"weight_decay": 0.03, "regret_weighting": 0.9, "regret_floor": 0.5}
    values |= {"policy_steps": 2, "learning_rate": 5e-3}
    values |= {"optimism": 5.0, "exploration": 0.6} if has_store else {"memory_rate": 0.5}
    if rule == "politex":  # without a store, more entropy discounts the errors that the network piles up
        values |= {"optimism": 8.0, "entropy": 0.03} if has_store else {"entropy": 0.1, "final_entropy": 0.02}
        values |= {"step_size": 0.5, "final_step_size": 0.2}
    return values
