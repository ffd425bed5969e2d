"""What the papers' recipes share. Each rule's own is the function `recipe` beside it.

A recipe gives settings. Its `steps` are the budget if none is given, and its `batch_steps` size the batch.
"""

from typing import Any

Chosen = dict[str, Any]  # settings, by their names

# What every paper has in place of our departures. docs/published.md gives the reason for each.
PLAIN: Chosen = {
    "steer": (),
    "stratified": False,
    "lag": False,
    "network": "mlp",
    "narrow": False,
    "separate_networks": True,
    "symmetric": False,
    "layer_norm": False,
    "optimizer": "adam",
    "whiten": False,
    "weight_decay": 0.0,
    "momentum": 0.9,
    "optimism": 0.0,
    "payoff_scale": 1.0,
    "seat_scales": (),  # a scale that can shrink also switches on our loss for blunders
    "exploration": 0.0,
    "gae_lambda": 1.0,
    "visit_power": 1.0,
    "final": "current",
    "policy_steps": 1,
    "critic": "infostate",
    "critic_steps": 1.0,
    "critic_visits": 0.0,
    "control_variate": False,
    "entropy_reward": 0.0,
    "barrier": 0.0,
    "scale_bonus": False,
    "magnet": 0.0,
    "magnet_rate": 0.0,
    "average_steps": 0.02,  # the average has no effect on learning
    "average_learning_rate": 1e-3,  # the plan's suits SOAP with LayerNorm, and can stall this network
}

WITHOUT_RECIPE = {
    "rnad": "Its paper learns values by V-trace, pays the sampled cost of straying, and takes each magnet "
    "from averaged weights. Ours has λ-returns, the expected cost and the current weights.",
    "nfsp": "Its paper has DQN with a replay buffer and a target network, a reservoir of past moves, and a "
    "best response that is drawn for a whole episode. Ours learns online, and mixes it in at each move.",
    "deep-cfr": "Its paper tries every action of the traverser, keeps a reservoir of samples, and trains a "
    "new network in each iteration. Ours samples whole episodes, and keeps fitting one network to the means.",
    "politex": "Its paper keeps the critic of every past phase, and sums them at each decision. Ours distils "
    "that sum into one network, and discounts it.",
}


def constant(**numbers: float) -> Chosen:
    """Schedules that end where they start."""
    return numbers | {f"final_{name}": x for name, x in numbers.items()}
