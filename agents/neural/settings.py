"""The neural agents' settings, grouped by what reads them.

A new run gets most of them from its plan. The defaults here are what a stored run gets for one that it lacks.
"""

from dataclasses import dataclass, fields
from typing import ClassVar, Literal

from envs.errors import require

ACTOR_CRITICS = ("qpg", "rpg", "rmpg", "a2c", "neurd", "mmd", "ppo", "rnad")
REGRESSIONS = ("rcfr", "deep-cfr", "politex")
Readers = tuple[str, ...] | None
Steered = Literal["batch_episodes", "learning_rate", "entropy", "magnet"]


@dataclass(frozen=True)
class Group:
    heading: ClassVar[str]  # in --help
    readers: ClassVar[Readers] = None  # the agents that read it, if not all do


@dataclass(frozen=True)
class NetworkSettings(Group):
    """Every agent's networks."""

    heading = "networks"

    network: str = "mlp"
    """mlp; gru, which has a memory; resnet, for a stack of planes; or your own, as path/to/file.py:name."""
    narrow: bool = False
    """Give a row a column for each legal action, and not for each action, so that only those are scored."""
    separate_networks: bool = False
    """Give each seat networks of its own."""
    hidden: tuple[int, ...] = (64, 64)
    """The widths of every network's hidden layers. resnet has a block for each."""
    symmetric: bool = False
    """Tie the weights, so that the networks play alike on a board and on its mirror images."""
    layer_norm: bool = True
    """Normalise each hidden layer."""
    optimizer: Literal["soap", "adam"] = "soap"
    """SOAP is Adam in the eigenbasis of the gradients. It costs more, and needs far fewer steps."""
    whiten: bool = False
    """SOAP also centres the inputs, and rotates up to 1,024 of them. It pays where there are hundreds."""
    weight_decay: float = 0.0
    """Each step shrinks the weight matrices by this times its rate."""


@dataclass(frozen=True)
class LearningSettings(Group):
    """How every agent learns. A pair x, final_x goes geometrically from one to the other over the budget.
    If you give only x, final_x keeps its proportion to it."""

    heading = "learning"

    published: bool = False
    """Run the algorithm of the agent's paper, with none of our departures. docs/published.md lists them."""
    steer: tuple[Steered, ...] = ()
    """The settings that a controller adjusts during the run. Giving one of them takes it off this list."""
    batch_steps: int | None = None
    """A steered batch starts with about so many steps, and keeps them however long its episodes become."""
    learning_rate: float = 3e-3
    """The step for the policy network, at the start."""
    final_learning_rate: float = 1e-3
    """The same at the end."""
    momentum: float = 0.0
    """β₁ for the policy network. Momentum is a lag, and lag makes self-play cycle."""
    optimism: float = 0.0
    """Play the policy as it would be this many updates on, if the recent trend held. It damps cycling.
    rcfr, deep-cfr and politex use it only with a store."""
    policy_steps: int = 1
    """Gradient steps of the policy network on each batch, all with the same action values."""
    epochs: int = 1
    """How often each new batch is learned from. Every pass estimates its action values afresh."""
    replay: float = 0.0
    """Earlier batches that are learned from again after each new one: 0.25 is one in four."""
    replay_batches: int = 16
    """How many of the latest batches are kept for that."""
    lag: bool = False
    """Sample each batch while the one before is learned from, on a second core if there is one."""
    payoff_scale: float | None = None
    """Rewards are divided by this. By default, the standard deviation of returns under random play."""
    seat_scales: tuple[float, ...] = ()
    """Each player's scale at the start, as a multiple of payoff_scale. It shrinks if their payoffs prove
    far closer once blunders are avoided. By default it is measured. If you give payoff_scale there is none,
    and that scale is fixed."""
    normalize_rewards: bool = False
    """Standardise each player's returns by their mean and deviation so far, in place of those scales."""
    exploration: float = 0.6
    """The share of uniform play in the explorer's mix. At 0, every seat learns from every episode."""
    discount: float = 1.0
    """γ, applied at each of a player's own steps."""
    gae_lambda: float = 1.0
    """λ: 1 learns from whole returns, and 0 from the critic's next value alone."""
    visit_power: float = 0.65
    """An infostate's loss is weighted by its visits to this power. Below 1 helps the rare ones."""


@dataclass(frozen=True)
class AnswerSettings(Group):
    """The policies that every run keeps, and the stores of sums behind them."""

    heading = "answer"

    final: Literal["current", "ema", "average"] = "average"
    """Which policy is the run's answer."""
    ema_rate: float = 0.002
    """How far the `ema` weights move toward the current ones in an update."""
    averaging: float = 2.0
    """Update t weighs t^averaging in the `average` policy."""
    average_memory: Literal["store", "network"] = "store"
    """Keep the average as sums in a store, or in its network alone, which needs no infostate to recur."""
    average_learning_rate: float = 1e-2
    """The first step for the network that is fitted to the average."""
    average_steps: float = 0.25
    """Its gradient steps per update. With a store, the budget's last tenth has eight times as many."""
    fit_rows: int = 1024
    """The most infostates in one gradient step on stored sums."""
    store_megabytes: float = 64.0
    """The memory of each store of sums. A full one keeps a weighted sample of the infostates."""


@dataclass(frozen=True)
class CriticSettings(Group):
    """Read by every agent but nfsp."""

    heading = "critic"
    readers: ClassVar[Readers] = (*ACTOR_CRITICS, *REGRESSIONS)

    critic: Literal["infostate", "state"] = "infostate"
    """What the critic sees: the player's own features, or also what is hidden from them."""
    critic_learning_rate: float = 3e-3
    """The step for the critic."""
    critic_steps: float = 0.2
    """Gradient steps of the critic per batch: 0.25 is one in four."""
    minibatches: int = 1
    """Deal a batch's steps into this many parts. Each step of the critic, and of an actor-critic's policy,
    then becomes a pass with a step on each part."""
    critic_ema_rate: float = 1.0
    """Below 1, the critic's values come from a copy that moves this share of the way to it in each batch."""
    control_variate: bool = True
    """Correct the critic's values by the batch's returns. If false, trust the critic as it is."""


@dataclass(frozen=True)
class SteadySettings(Group):
    """Read by rpg, rmpg, neurd, rnad, mmd and rcfr, whose rules ask whether an advantage is positive."""

    heading = "steady_values"
    readers: ClassVar[Readers] = ("rpg", "rmpg", "neurd", "rnad", "mmd", "rcfr")

    critic_visits: float = 0.0
    """In judging which actions are better, the critic's values weigh as much as this many returns."""


@dataclass(frozen=True)
class EntropySettings(Group):
    """Read by the actor-critics and politex."""

    heading = "entropy"
    readers: ClassVar[Readers] = (*ACTOR_CRITICS, "politex")

    entropy: float = 0.05
    """The entropy bonus at the start, in units of payoff_scale."""
    final_entropy: float = 0.01
    """The same at the end."""


@dataclass(frozen=True)
class ActorCriticSettings(Group):
    """Read by qpg, rpg, rmpg, a2c, neurd, mmd, ppo and rnad."""

    heading = "actor_critic"
    readers: ClassVar[Readers] = ACTOR_CRITICS

    magnet: float = 0.0
    """The weight of KL(π ‖ ρ), in units of payoff_scale, where ρ is an earlier copy of the policy."""
    magnet_updates: int = 1000
    """That copy is renewed after this many updates."""
    magnet_rate: float = 0.0
    """Above 0, the copy instead moves this share of the way to the policy in each update."""
    entropy_reward: float = 1.0
    """The share of the entropy and magnet terms that is also a reward, so that earlier decisions value it."""
    critic_batches: int = 1
    """Batches, or their minibatches, that train the critic for each that trains the policy."""
    cooling_steps: int = 0
    """The softmax's temperature falls from 2 to 1 over this many first steps, unless there is an init."""


@dataclass(frozen=True)
class BarrierSettings(Group):
    """Read by the actor-critics other than neurd and rnad."""

    heading = "barrier"
    readers: ClassVar[Readers] = tuple(name for name in ACTOR_CRITICS if name not in ("neurd", "rnad"))

    barrier: float = 0.1
    """Adds this share of a log barrier to the bonus. Unlike entropy, it revives an action that has died."""
    scale_bonus: bool = False
    """Multiply the bonus and the magnet at each infostate by how much steeper the loss is than QPG's."""


@dataclass(frozen=True)
class MirrorSettings(Group):
    """Read by mmd and politex."""

    heading = "mirror_step"
    readers: ClassVar[Readers] = ("mmd", "politex")

    step_size: float = 1.0
    """The mirror step η."""
    final_step_size: float = 1.0
    """The same at the end."""


@dataclass(frozen=True)
class ClipSettings(Group):
    """Read by mmd and ppo."""

    heading = "clip"
    readers: ClassVar[Readers] = ("mmd", "ppo")

    clip: float = 0.2
    """PPO's bound on the change of a probability, as a share of it."""


@dataclass(frozen=True)
class NeuRDSettings(Group):
    """Read by neurd and rnad."""

    heading = "neurd"
    readers: ClassVar[Readers] = ("neurd", "rnad")

    threshold: float = 5.0
    """No logit is pushed further than this from the mean."""


@dataclass(frozen=True)
class RegressionSettings(Group):
    """Read by rcfr, deep-cfr and politex."""

    heading = "regression"
    readers: ClassVar[Readers] = REGRESSIONS

    regret_memory: Literal["store", "network"] = "store"
    """Keep the sums in a store, or in the network alone, which needs no infostate to recur."""
    memory_rate: float = 0.05
    """In the network, each update counts as this share of an iteration."""


@dataclass(frozen=True)
class RCFRSettings(Group):
    """Read by rcfr."""

    heading = "rcfr"
    readers: ClassVar[Readers] = ("rcfr",)

    link: Literal["polynomial", "exponential"] = "polynomial"
    """Play in proportion to max(R, 0)^(power − 1), or to exp(R / temperature)."""
    power: float = 2.0
    """The polynomial link's p."""
    temperature: float = 0.6
    """The exponential link's τ."""
    regret_floor: float = 0.0
    """With the polynomial link and a store, a regret may fall below 0 by this times its infostate's largest.
    At 0 the sums are those of regret matching+."""
    least_regret: float = 1.0
    """With the polynomial link and no store, an infostate's regrets are scaled up to at least this total."""
    most_regret: float | None = None
    """They are also scaled down to at most this total."""
    regret_weighting: float = 0.0
    """The share of the regression that weighs infostates by their largest regret, not their visits."""


@dataclass(frozen=True)
class NFSPSettings(Group):
    """Read by nfsp."""

    heading = "nfsp"
    readers: ClassVar[Readers] = ("nfsp",)

    anticipation: float = 0.1
    """The best response's share of the policy that opponents meet."""


@dataclass(frozen=True)
class Settings(
    NFSPSettings,
    RCFRSettings,
    RegressionSettings,
    NeuRDSettings,
    ClipSettings,
    MirrorSettings,
    BarrierSettings,
    ActorCriticSettings,
    EntropySettings,
    SteadySettings,
    CriticSettings,
    AnswerSettings,
    LearningSettings,
    NetworkSettings,
):
    """All the groups as one flat record, which is how flags and config files give them."""

    def __post_init__(self) -> None:
        for names, is_valid, wanted in _RANGES:
            for name in names.split():
                value = getattr(self, name)
                require(value is None or is_valid(value), f"{name} is {value}. Give {wanted}.")


GROUPS: tuple[type[Group], ...] = Settings.__bases__[::-1]


def settings_read(agent: str, link: str | None = None) -> list[str]:
    """The settings that make a difference to one of our agents, with that link or with any."""
    groups = (group for group in GROUPS if group.readers is None or agent in group.readers)
    by_link = {
        "polynomial": ("temperature",),
        "exponential": ("power", "critic_visits", "regret_floor", "least_regret", "most_regret"),
    }
    unread = by_link.get(link or "", ()) if agent in (RCFRSettings.readers or ()) else ()
    return [field.name for group in groups for field in fields(group) if field.name not in unread]


_RANGES = (
    (
        "learning_rate critic_learning_rate average_learning_rate payoff_scale policy_steps critic_steps "
        "critic_batches threshold clip step_size final_step_size temperature average_steps fit_rows "
        "store_megabytes epochs replay_batches magnet_updates most_regret batch_steps minibatches",
        lambda value: value > 0,
        "a number above 0",
    ),
    (
        "final_learning_rate entropy final_entropy barrier optimism critic_visits replay magnet least_regret "
        "regret_floor weight_decay cooling_steps",
        lambda value: value >= 0,
        "0 or more",
    ),
    (
        "entropy_reward exploration discount gae_lambda visit_power anticipation ema_rate regret_weighting "
        "magnet_rate",
        lambda value: 0 <= value <= 1,
        "a number from 0 to 1",
    ),
    ("memory_rate critic_ema_rate", lambda value: 0 < value <= 1, "a number above 0, and at most 1"),
    ("momentum", lambda value: 0 <= value < 1, "a number from 0 up to, but not, 1"),
    ("averaging", lambda value: 0 <= value <= 16, "a power from 0 to 16"),
    ("power", lambda value: value > 1, "p > 1; 2 is regret matching"),
    ("seat_scales", lambda factors: all(factor > 0 for factor in factors), "numbers above 0"),
    ("hidden", lambda widths: all(0 < width <= 16_384 for width in widths), "widths from 1 to 16384"),
)
