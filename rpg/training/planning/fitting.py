"""Settings that cannot go together. The plan never chooses them, but a user may."""

from agents.neural.agent import Agent, keeps_parts
from agents.neural.settings import Settings, settings_read
from envs.errors import require
from rpg.training.planning.config import TrainConfig
from rpg.training.planning.own_agent import stock_name


def require_parts_to_fit(
    learner: type[Agent], config: TrainConfig, settings: Settings, *, meets_itself: bool
) -> None:
    read = settings_read(stock_name(learner))
    networks = " ".join(
        f"--{key.replace('_', '-')} network"
        for key in ("average_memory", "regret_memory")
        if key in read and getattr(settings, key) == "store"
    )
    asked = {
        ("--network gru", "--network mlp"): settings.network == "gru",
        ("--narrow", "--no-narrow"): settings.narrow,
        ("--lag", "--no-lag"): settings.lag,
    }
    for flag, mend in (words for words, is_asked in asked.items() if is_asked):
        require(
            keeps_parts(learner),
            f"{flag} is for the stock agents, and for subclasses that override only `loss`. Give {mend}.",
        )
        require(
            config.sampler != "tree", f"{flag} does not use the tree. Drop --sampler tree, or give {mend}."
        )
        require(
            flag == "--lag" or not networks,
            f"A store cannot hold the rows of {flag}. Give {networks}, or {mend}.",
        )
    require(
        not (settings.lag and (config.workers or meets_itself)),
        "--lag cannot go with --workers, or with a pool that holds the past. Give --no-lag.",
    )
    require(
        settings.minibatches == 1 or settings.network != "gru",
        "A minibatch lacks the earlier turns that a memory needs. Give --minibatches 1, or --network mlp.",
    )
