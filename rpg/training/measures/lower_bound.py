"""A hook that logs a sampled lower bound on NashConv."""

from envs.sampling.draws import derive_seed
from rpg.evaluation.approximate import LOGGING, lower_bound
from rpg.evaluation.matches import affordable_episodes, default_episodes
from rpg.training.hooks import Hook, Record

_RESPONDER_STEPS = 500_000


def lower_bound_hook(times: int, responder_episodes: int | None, seed: int, progress: float) -> Hook:
    """Logs the final policy's bound at each 1 / `times` of the budget that lies beyond `progress`."""
    done = int(progress * times)

    def hook(record: Record) -> None:
        nonlocal done
        if int(record.progress * times) <= done and record.progress < 1:
            return
        done, policy = int(record.progress * times), record.policies["final"]
        budget = responder_episodes or affordable_episodes(policy.game, _RESPONDER_STEPS)
        episodes = min(max(budget // 4, 2), default_episodes(policy.game))
        found = lower_bound(policy, budget, episodes, derive_seed(seed, LOGGING, done), lambda share: None)
        record.metrics["eval/nash_conv_lower_bound"] = found["nash_conv_lower_bound"]
        record.metrics["eval/nash_conv_lower_bound_ci95"] = found["ci95"]

    return hook
