"""The neural agents' settings. Presets override these defaults by game and by agent."""

from dataclasses import dataclass
from typing import Literal

from envs.errors import require


@dataclass(frozen=True)
class Settings:
    """A pair x, final_x is a schedule: geometric from one to the other over the run's budget."""

    final: Literal["current", "ema", "average"] = "average"
    """Which policy is the run's answer."""
    hidden: tuple[int, ...] = (64, 64)
    """The widths of every network's hidden layers."""
    layer_norm: bool = True
    """Normalise each hidden layer."""
    optimizer: Literal["soap", "adam"] = "soap"
    """SOAP is Adam in the eigenbasis of the gradients. It costs more, and needs far fewer steps."""
    learning_rate: float = 3e-3
    """The step for the policy network, at the start."""
    final_learning_rate: float = 1e-3
    """The same at the end."""
    momentum: float = 0.0
    """β₁ for the policy network. Momentum is a lag, and lag makes self-play cycle."""
    policy_steps: int = 1
    """Gradient steps of the policy network on each batch."""
    payoff_scale: float | None = None
    """Rewards are divided by this. By default, the standard deviation of returns under random play."""
    entropy: float = 0.05
    """The entropy bonus at the start, in units of payoff_scale."""
    final_entropy: float = 0.01
    """The same at the end."""
    barrier: float = 0.1
    """Adds this share of a log barrier to the bonus. Unlike entropy, it revives an action that has died."""
    entropy_reward: float = 1.0
    """The share of the bonus that is also paid as a reward, so that earlier decisions value it."""
    exploration: float = 0.6
    """The share of uniform play in the explorer's mix. At 0, every seat learns from every episode."""
    discount: float = 1.0
    """γ, applied at each of a player's own steps."""
    gae_lambda: float = 1.0
    """λ: 1 learns from whole returns, and 0 from the critic's next value alone."""
    visit_power: float = 0.65
    """An infostate's loss is weighted by its visits to this power. Below 1 helps the rare ones."""
    critic_learning_rate: float = 3e-3
    """The step for the critic."""
    critic_steps: float = 0.2
    """Gradient steps of the critic per batch: 0.25 is one in four."""
    critic_batches: int = 1
    """qpg, rpg, rmpg, a2c, neurd, mmd: batches that train the critic for each that trains the policy."""
    control_variate: bool = True
    """Correct the critic's values by the batch's returns. If false, trust the critic as it is."""
    threshold: float = 5.0
    """neurd: no logit is pushed further than this from the mean."""
    clip: float = 0.2
    """mmd: PPO's bound on the change of a probability, as a share of it."""
    step_size: float = 1.0
    """mmd, politex: the mirror step η."""
    final_step_size: float = 1.0
    """The same at the end."""
    optimism: float = 0.0
    """Play the policy as it would be this many updates on, if the recent trend held. It damps cycling."""
    link: Literal["polynomial", "exponential"] = "polynomial"
    """rcfr: play in proportion to max(R, 0)^(power − 1), or to exp(R / temperature)."""
    power: float = 2.0
    """rcfr: the polynomial link's p."""
    temperature: float = 0.6
    """rcfr: the exponential link's τ."""
    regret_weighting: float = 0.0
    """rcfr: the share of the regression that weighs infostates by their largest regret, not their visits."""
    anticipation: float = 0.1
    """nfsp: the best response's share of the policy that opponents meet."""
    ema_rate: float = 0.002
    """How far the `ema` weights move toward the current ones in an update."""
    averaging: float = 2.0
    """Update t weighs t^averaging in the `average` policy."""
    average_learning_rate: float = 1e-2
    """The first step for the network that is fitted to the average."""
    average_steps: float = 0.25
    """Its gradient steps per update. It takes eight times as many in the last tenth of the budget."""
    fit_rows: int = 1024
    """The most infostates in one gradient step on stored sums."""
    store_megabytes: float = 64.0
    """The memory of each store of sums. A full one keeps a weighted sample of the infostates."""

    def __post_init__(self) -> None:
        for names, is_valid, wanted in _RANGES:
            for name in names.split():
                value = getattr(self, name)
                require(value is None or is_valid(value), f"{name} is {value}. Give {wanted}.")


_RANGES = (
    (
        "learning_rate critic_learning_rate average_learning_rate payoff_scale policy_steps critic_steps "
        "critic_batches threshold clip step_size final_step_size temperature average_steps fit_rows "
        "store_megabytes",
        lambda value: value > 0,
        "a number above 0",
    ),
    ("final_learning_rate entropy final_entropy barrier optimism", lambda value: value >= 0, "0 or more"),
    (
        "entropy_reward exploration discount gae_lambda visit_power anticipation ema_rate regret_weighting",
        lambda value: 0 <= value <= 1,
        "a number from 0 to 1",
    ),
    ("momentum", lambda value: 0 <= value < 1, "a number from 0 up to, but not, 1"),
    ("averaging", lambda value: 0 <= value <= 16, "a power from 0 to 16"),
    ("power", lambda value: value > 1, "p > 1; 2 is regret matching"),
    ("hidden", lambda widths: all(0 < width <= 16_384 for width in widths), "widths from 1 to 16384"),
)
