"""Every setting of a new run, where each came from, and a few lines that tell the user."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from agents.neural.plan import recipe_of
from agents.neural.settings import Settings, settings_read
from envs.errors import require
from rpg.runs.launch import Launch
from rpg.runs.reporting.progress import notify
from rpg.runs.settings.own import own_defaults, settings_class
from rpg.runs.settings.values import build
from rpg.training.given import Given
from rpg.training.planning import own_agent
from rpg.training.planning.config import TrainConfig, resolve
from rpg.training.planning.measuring import describe, measure
from rpg.training.planning.schedules import giving_way

_SHOWN = (
    "sampler",
    "network",
    "hidden",
    "critic",
    "symmetric",
    "final",
    "batch_episodes",
    "learning_rate",
    "entropy",
)


@dataclass(frozen=True)
class Choices:
    values: dict[str, Any]  # the run's own settings, and its agent's
    sources: dict[str, str]
    summary: str


def choose_settings(launch: Launch, learner: str | type, given: Given) -> Choices:
    declared = own_defaults(own := settings_class(learner))
    safe = own_agent.safe_parts(learner, launch.game, launch.values)
    layers = {  # each overrides those before it
        "plan": given.batch_limit(build(TrainConfig, launch.values).workers) | safe,
        "agent": declared,
        "init": {} if build(Settings, launch.values).published else given.inherited(launch.code("network")),
        "file": {key: launch.values[key] for key in launch.from_file.keys() & launch.values.keys()},
        "flag": {key: launch.values[key] for key in launch.flags},
        "adjusted": giving_way(declared, launch.from_file, launch.flags),
    }
    asked = {key: value for layer in layers.values() for key, value in layer.items()}
    require(
        not ("symmetric" in safe and build(Settings, asked).symmetric),
        "--symmetric ties the weights of the stock agents only, and of subclasses that override only "
        "`loss`. Give --no-symmetric.",
    )
    rule = own_agent.stock_name(learner)
    config, settings = resolve(launch.game, rule, asked, meets_itself=given.past > 0)
    values = asdict(config) | asdict(build(own, asked, asdict(settings)))
    read = own_agent.without_unread(values | {"agent": learner})
    _note_unread(launch, str(learner), values.keys() - read.keys(), values)
    _note_outgrown(launch, read, asked)
    summary = f"Measured: {describe(measure(launch.game))}\n{_chosen(read)}"
    return Choices(values, _sources(launch, rule, values, layers), summary)


def _sources(
    launch: Launch, rule: str, values: Mapping[str, Any], layers: Mapping[str, Iterable[str]]
) -> dict[str, str]:
    sources = {key: "default" if getattr(TrainConfig, key, ...) == x else "plan" for key, x in values.items()}
    if values["published"]:
        cited = {"batch_episodes", *recipe_of(rule, {})}
        sources |= {key: "recipe" for key in cited if values.get(key) is not None}
    else:
        sources |= {"payoff_scale": "measured", "seat_scales": "measured"}
    sources["agent"] = "default"
    sources["game"] = "file" if launch.named_game is launch.from_file.get("game") else "flag"
    sources |= {key: name for name, layer in layers.items() for key in layer}
    return sources | {key: f"{sources[key]}, then steered" for key in values["steer"] if key in values}


def _chosen(values: Mapping[str, Any]) -> str:
    shown = [key for key in ("episodes", "steps", "minutes", *_SHOWN) if values.get(key)]
    words = {key: list(x) if isinstance(x := values[key], tuple) else x for key in shown}
    chosen = f"Chosen: {', '.join(f'{key} {word}' for key, word in words.items())}."
    return f"{chosen}\nSteered during the run: {', '.join(values['steer']) or 'nothing'}."


def _note_unread(launch: Launch, agent: str, unread: set[str], values: Mapping[str, Any]) -> None:
    """A file that was made for another agent, or that lists every default, is no mistake."""
    is_own = launch.from_file.get("agent", agent) == agent
    in_file = {
        key for key in unread & launch.from_file.keys() if is_own and values[key] != getattr(Settings, key)
    }
    for key in sorted(in_file | unread & launch.flags.keys()):
        link = f" with the {values['link']} link" if key in settings_read(agent) else ""
        notify(f"Ignoring {key}, which {agent} does not read{link}.")


def _note_outgrown(launch: Launch, values: Mapping[str, Any], asked: Mapping[str, Any]) -> None:
    """Of the sums behind the run's answer, those that are kept in networks for want of room."""
    memories = ["regret_memory", *["average_memory"] * (values["final"] == "average")]
    outgrown = [key for key in sorted(memories) if values.get(key) == "network" and key not in asked]
    if outgrown and launch.game.has_tree and not (values["narrow"] or values["network"] == "gru"):
        kept = " and ".join(f"the {key.removesuffix('_memory')}" for key in outgrown)
        notify(
            f"The game has more infostates than a store holds, so networks alone keep {kept}, which is less "
            "exact. Raise --store-megabytes if there is memory to spare."
        )
