"""The agents' mathematics, written again in slow, plain numpy. It shares no code with them."""

from types import SimpleNamespace

import numpy as np

LEAST_REACH = 1e-4


def total(rows):
    return rows.sum(axis=1, keepdims=True)


def largest(rows, legal):
    return np.where(legal, rows, -np.inf).max(axis=1, keepdims=True)


def uniform(legal):
    return legal / total(legal)


def softmax(logits, legal):
    weights = np.exp(np.where(legal, logits - largest(logits, legal), -np.inf))
    return weights / total(weights)


def regret_matching(regrets, legal, power=2.0):
    weights = np.maximum(regrets, 0) ** (power - 1) * legal
    weights = np.where(total(weights) > 0, weights, legal)
    return weights / total(weights)


def log(policy):
    """0 where the probability is."""
    return np.log(np.where(policy > 0, policy, 1))


def entropy(policy):
    return -total(policy * log(policy))


def advantage(policy, q, legal):
    return (q - total(policy * q)) * legal


def through_softmax(policy, slope):
    """From a gradient with respect to π to one with respect to its logits."""
    return policy * (slope - total(policy * slope))


def shares(counts, power):
    weights = np.where(counts > 0, counts**power, 0)
    return weights / weights.sum()


def scheduled(settings, name, progress):
    return getattr(settings, name) ** (1 - progress) * getattr(settings, f"final_{name}") ** progress


def adam_moves(gradients, rates, momentum, optimism=0.0):
    """Kingma and Ba's moves, plus `optimism` times the change in their moving average."""
    mean = square = trend = 0.0
    for t, (gradient, rate) in enumerate(zip(gradients, rates, strict=True), 1):
        mean, square = momentum * mean + (1 - momentum) * gradient, 0.99 * square + 0.01 * gradient**2
        direction = mean / (np.sqrt(square) + 1e-9)
        change = 0.05 * (direction - trend)
        trend = trend + change
        yield -rate * np.sqrt(1 - 0.99**t) / (1 - momentum**t) * (direction + optimism * change)


def turns(batch):
    """For each episode and seat: the seat, the explorer, the seat's own steps, and everybody's."""
    for episode, explorer in enumerate(batch.explorer):
        steps = np.arange(batch.starts[episode], batch.starts[episode + 1])
        for seat in range(batch.returns.shape[1]):
            yield seat, explorer, steps[batch.player[batch.row[steps]] == seat], steps


def sampled_returns(batch, rewards, policy, q, bonus, discount, gae_lambda):
    """Sums over the learners' steps of G − q, in the forward view: Σ (Π γλπ/μ) δ over the later steps."""
    taken, error, correction = np.zeros((3, *q.shape))
    reach, value = np.zeros(len(q)), total(policy * q)[:, 0] + bonus
    targets, surprises = [], []
    for seat, explorer, own, _ in turns(batch):
        if explorer not in (seat, -1):
            continue
        rows, actions, drawn = batch.row[own], batch.action[own], batch.behaviour[own].astype(float)
        deltas = rewards[own] + discount * np.append(value[rows[1:]], 0)[: len(own)] - q[rows, actions]
        traces = discount * gae_lambda * policy[rows, actions] / drawn
        for t, at in enumerate(zip(rows, actions, strict=True)):
            surprise = sum(traces[t + 1 : k + 1].prod() * deltas[k] for k in range(t, len(own)))
            taken[at] += 1
            error[at] += surprise
            correction[at] += surprise / drawn[t]
            reach[at[0]] += 1 / max(drawn[:t].prod(), LEAST_REACH) / batch.episodes
            targets.append(q[at] + surprise)
            surprises.append(surprise)
    visits = taken.sum(axis=1)
    return SimpleNamespace(
        taken=taken,
        visits=visits,
        reach=reach,
        error=error / np.maximum(taken, 1),
        corrected=q + correction / np.maximum(visits, 1)[:, None],
        explained_variance=1 - np.var(surprises) / np.var(targets),
    )


def reach_on_policy(batch):
    """[U] visits by players who kept to the policy, each divided by the other players' reach."""
    weights = np.zeros(len(batch.key))
    for seat, explorer, own, steps in turns(batch):
        for step in own if seat != explorer else ():
            others = [earlier for earlier in steps if earlier < step and earlier not in own]
            weights[batch.row[step]] += 1 / max(batch.behaviour[others].prod(dtype=float), LEAST_REACH)
    return weights / batch.episodes


def reach_if_followed(batch, policy):
    """[U] the explorers' visits, by importance sampling as if they had followed `policy`."""
    weights = np.zeros(len(batch.key))
    for seat, explorer, own, _ in turns(batch):
        ratio = 1.0
        for step in own if seat == explorer else ():
            weights[batch.row[step]] += ratio
            ratio *= policy[batch.row[step], batch.action[step]] / batch.behaviour[step]
            ratio = min(ratio, 1 / LEAST_REACH)
    return weights / batch.episodes
