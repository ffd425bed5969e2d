"""The papers' algorithms step by step, with torch's own Adam. This shares no code with the agents."""

import copy
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import torch


class Paper:
    """It starts from an agent's weights, and is told the order in which the agent drew its minibatches."""

    def __init__(self, agent):
        self.settings, self.steps, self.updates, self.seen = agent.settings, 0, 0, defaultdict(list)
        self.actor, self.critic = (copy.deepcopy(x) for x in (agent.network.body, agent.critic.network))
        self.adams = [torch.optim.Adam(x.parameters()) for x in (self.actor, self.critic)]
        self.offset = None

    def logits(self, features, legal):
        cooling = self.settings.cooling_steps
        extra = max(1 - self.steps / cooling, 0) if cooling else 0
        return (self.actor(features) / (1 + extra)).masked_fill(~legal, -1e4)

    def policy(self, features, legal):
        return self.logits(features, legal).softmax(-1)

    def values(self, steps, chosen):
        return self.critic(steps.features[chosen]) + self.offset[steps.seat[chosen], None]

    def descend(self, which, loss, rate):
        adam = self.adams[which]
        weights = adam.param_groups[0]["params"]
        # ε goes in before the bias is corrected, as at the end of section 2 of Kingma and Ba 2015.
        count = float(adam.state.get(weights[0], {}).get("step", 0)) + 1
        adam.param_groups[0].update(lr=rate, eps=1e-9 / (1 - 0.999**count) ** 0.5)
        for weight, slope in zip(
            weights, torch.autograd.grad(loss, weights, materialize_grads=True), strict=True
        ):
            weight.grad = slope
        adam.step()

    def steps_of(self, batch):
        """Each player's steps in each episode, from the last to the first, with their λ-returns."""
        settings, features = self.settings, torch.tensor(batch.features)
        units = dict.fromkeys(range(2), (0.0, 1.0))
        owns = [
            (seat, [t for t in range(start, end) if batch.player[batch.row[t]] == seat])
            for start, end, explorer in zip(batch.starts, batch.starts[1:], batch.explorer, strict=False)
            for seat in range(2)
            if explorer in (seat, -1)
        ]
        if settings.normalize_rewards:
            for seat, own in owns:
                self.seen[seat].append(batch.reward[own].sum())
            units = {seat: (np.mean(x), np.std(x)) for seat, x in self.seen.items()}
        if self.offset is None:  # the critic's bias starts at the first mean
            self.offset = torch.tensor(batch.returns.mean(axis=0) * (not settings.normalize_rewards)).float()
        with torch.no_grad():
            q = self.critic(features) + self.offset[batch.player, None]
            v = (q * torch.tensor(batch.policy)).sum(-1).numpy()
        order, returns = [], []
        for seat, own in owns:
            later = None
            for t in reversed(own):
                if later is None:
                    total = (batch.reward[t] - units[seat][0]) / units[seat][1]
                else:
                    mixed = (1 - settings.gae_lambda) * v[batch.row[later]] + settings.gae_lambda * total
                    total = batch.reward[t] / units[seat][1] + settings.discount * mixed
                later = t
                order.append(t)
                returns.append(total)
        row = batch.row[order]
        arrays = {"features": batch.features[row], "legal": batch.legal[row], "old": batch.policy[row]}
        arrays |= {"returns": np.float32(returns), "advantage": np.float32(returns - v[row])}
        arrays |= {"seat": np.int64(batch.player[row]), "action": np.int64(batch.action[order])[:, None]}
        return SimpleNamespace(**{name: torch.tensor(x) for name, x in arrays.items()})

    def minibatches(self, steps):
        count, parts = len(steps.seat), self.settings.minibatches
        return (torch.randperm(count) if parts > 1 else torch.arange(count)).tensor_split(parts)[::-1]

    def update(self, batch, loss, rate):
        settings, steps = self.settings, self.steps_of(batch)
        for chosen in [x for _ in range(int(settings.critic_steps)) for x in self.minibatches(steps)]:
            q = self.values(steps, chosen).expand(-1, batch.legal.shape[1])
            miss = q.gather(1, steps.action[chosen])[:, 0] - steps.returns[chosen]
            self.descend(1, miss.square().mean(), settings.critic_learning_rate)
        for _ in range(settings.policy_steps):
            for number, chosen in enumerate(self.minibatches(steps), self.updates * settings.minibatches + 1):
                if number % settings.critic_batches == 0:
                    some = SimpleNamespace(**{name: x[chosen] for name, x in vars(steps).items()})
                    some.logits, some.q = (
                        self.logits(some.features, some.legal),
                        self.values(steps, chosen).detach(),
                    )
                    some.policy, some.log = some.logits.softmax(-1), some.logits.log_softmax(-1)
                    self.descend(0, loss(some, settings).mean(), rate)
        self.steps, self.updates = self.steps + batch.steps, self.updates + 1


def _bonus(s, settings):
    return -settings.entropy * (s.policy * s.log).sum(-1)


def _regret(s, q=None):
    q = s.q if q is None else q
    return (q - (s.policy * q).sum(-1, keepdim=True)) * s.legal


def qpg(s, settings):
    return -(s.policy * _regret(s).detach()).sum(-1) - _bonus(s, settings)


def rpg(s, settings):
    return _regret(s).relu().sum(-1) - _bonus(s, settings)


def rmpg(s, settings):
    return -(s.policy * _regret(s).detach().relu()).sum(-1) - _bonus(s, settings)


def a2c(s, settings):
    return -s.log.gather(1, s.action)[:, 0] * s.advantage - _bonus(s, settings)


def neurd(s, settings):
    y = s.logits - (s.logits * s.legal).sum(-1, keepdim=True) / s.legal.sum(-1, keepdim=True)
    push = _regret(s, s.q - settings.entropy * s.log * s.legal).detach()
    return -(y * push * (y * push.sign() <= settings.threshold)).sum(-1)


def ppo(s, settings):
    ratio = (s.policy.gather(1, s.action) / s.old.gather(1, s.action))[:, 0]
    clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
    return -torch.minimum(ratio * s.advantage, clipped * s.advantage) - _bonus(s, settings)


def mmd(s, settings):
    return ppo(s, settings) + (s.policy * (s.log - s.old.clamp(min=1e-30).log())).sum(-1) / settings.step_size


LOSSES = {loss.__name__: loss for loss in (qpg, rpg, rmpg, a2c, neurd, ppo, mmd)}


class RCFR(Paper):
    """D'Orazio et al.: least squares on the summed regrets, each sampled without bias from one trajectory."""

    def __init__(self, agent):
        super().__init__(agent)
        self.rows, self.sums = {}, defaultdict(float)

    def policy(self, features, legal):
        positive = self.actor(features).relu() * legal
        positive = torch.where(positive.sum(-1, keepdim=True) > 0, positive, legal)
        return positive / positive.sum(-1, keepdim=True)

    def update(self, batch, baseline, rate):
        """`baseline` [U, A] may be anything that was known before the batch."""
        value = (batch.policy * baseline).sum(axis=1)
        for start, end, seat in zip(batch.starts, batch.starts[1:], batch.explorer, strict=False):
            own, later = [t for t in range(start, end) if batch.player[batch.row[t]] == seat], 0.0
            for k, t in reversed(list(enumerate(own))):
                row, action, policy = batch.row[t], batch.action[t], batch.policy[batch.row[t]]
                q, total = baseline[row].astype(float), batch.reward[t] + later
                q[action] += (total - q[action]) / batch.behaviour[t]
                later = value[row] + policy[action] * (total - value[row]) / batch.behaviour[t]
                regret = (q - policy @ q) / batch.behaviour[own[:k]].prod() / batch.episodes
                self.rows[batch.key[row]] = batch.features[row], batch.legal[row]
                self.sums[batch.key[row]] += regret
        features, legal = (torch.tensor(np.array(x)) for x in zip(*self.rows.values(), strict=True))
        sums = torch.tensor(np.array([self.sums[key] for key in self.rows]))
        for _ in range(self.settings.policy_steps):
            self.descend(0, ((self.actor(features) - sums) * legal).square().sum(-1).mean(), rate)
