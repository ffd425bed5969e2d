"""The agents' mathematics, written again in slow, plain numpy. It shares no code with them."""

from collections import Counter
from dataclasses import replace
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
    taken, error, correction, gains = np.zeros((4, *q.shape))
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
            gains[at] += max(surprise, 0) / drawn[t]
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
        gains=gains / np.maximum(visits, 1)[:, None],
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


def relative_reach(batch, policy):
    """[T] how much likelier `policy` is than the draws to make the deciding player's earlier moves."""
    ratios, reach = policy[batch.row, batch.action] / batch.behaviour, np.zeros(batch.steps)
    for _, _, own, _ in turns(batch):
        for count, step in enumerate(own):
            reach[step] = ratios[own[:count]].prod()
    return reach


def explores(batch):
    """[T] whether the step is an explorer's."""
    return np.repeat(batch.explorer, np.diff(batch.starts)) == batch.player[batch.row]


def by_step(batch):
    """As a state critic sees it: a row for each step, with what was hidden there."""
    rows = {name: getattr(batch, name)[batch.row] for name in ("legal", "player", "key", "policy")}
    features = np.hstack([batch.features[batch.row], batch.overview])
    return replace(batch, features=features, row=np.arange(batch.steps), **rows)


def sum_by_row(batch, amounts):
    """From [T, ...] to [U, ...]."""
    sums = np.zeros((len(batch.key), *amounts.shape[1:]))
    np.add.at(sums, batch.row, amounts)
    return sums


def episode_weights(batch, policy=None):
    """For each distinct episode: how often it occurs, or would if all but the explorers played `policy`."""
    ratios = np.ones(batch.steps) if policy is None else policy[batch.row, batch.action] / batch.behaviour
    ratios, weights = np.where(explores(batch), 1, ratios), Counter()
    for episode, explorer in enumerate(batch.explorer):
        steps = slice(*batch.starts[episode : episode + 2])
        moves = zip(batch.key[batch.row[steps]], batch.action[steps], batch.reward[steps], strict=True)
        weights[explorer, *moves] += min(ratios[steps].prod(), 4)
    return weights
