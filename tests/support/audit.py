"""What all agents' updates must do, given their settings. `support.rules` adds each agent's own rule."""

import copy
import math

import numpy as np
from support import formulas as f
from support.watching import assert_close, followed, outputs_of, watch, weights_of


class Table(dict):
    """Running sums by infostate, without any bound."""

    def add(self, batch, row, **amounts):
        entry = self.setdefault(batch.key[row], {"features": batch.features[row], "legal": batch.legal[row]})
        entry |= {name: entry.get(name, 0.0) + amount for name, amount in amounts.items()}
        return entry

    def columns(self, *names):
        return [np.array([entry[name] for entry in self.values()]) for name in names]


class Audit:
    """Follows an agent through its updates, and asserts that each is the one that `settings` call for."""

    optimistic_steps = True

    def __init__(self, agent, settings):
        self.agent, self.settings = agent, settings
        self.steps = {"policy": [], "critic": [], "average": []}
        self.owed = {"critic": 0.0, "average": 0.0}
        self.averaged, self.offset = Table(), None
        self.valuer = copy.deepcopy(agent.critic.network)

    def link(self, outputs, legal):
        return f.softmax(outputs, legal)

    def check_rule(self, update):
        raise NotImplementedError

    def check(self, batch, progress):
        ema = weights_of(self.agent.ema)
        self.check_acting(batch.features, batch.legal)
        update = watch(self.agent, batch, progress)
        self.check_rule(update)
        self.check_average(update)
        self.check_moves(update)
        rate = max(self.settings.ema_rate, min(1, 5 / update.number))
        expected = ema + rate * (weights_of(self.agent.network) - ema)
        assert_close(weights_of(self.agent.ema), expected, "the ema weights")

    def acting(self, features, legal):
        """What the others meet, and what the explorer departs from."""
        return (self.link(outputs_of(self.agent.network.body, features), legal),) * 2

    def check_acting(self, features, legal):
        (policy, mix), (met, own) = self.agent.act(features, legal), self.acting(features, legal)
        share = self.settings.exploration
        assert_close(policy, met, "the policy")
        assert_close(mix, (1 - share) * own + share * f.uniform(legal), "the explorer's mix")
        assert self.agent.explores == (not np.array_equal(policy, mix))

    def rewards(self, update):
        """[T] in the units in which the agent learns."""
        return update.batch.reward.astype(float) / self.settings.payoff_scale

    def values_by(self, critic, batch):
        if self.offset is None:
            self.offset = batch.returns.mean(axis=0) / self.settings.payoff_scale
        values = outputs_of(critic, batch.features) + self.offset[batch.player, None]
        return np.broadcast_to(values, batch.legal.shape)

    def returns(self, update, policy, q, bonus=0.0):
        trace = self.settings.discount, self.settings.gae_lambda
        return f.sampled_returns(update.batch, self.rewards(update), policy, q, bonus, *trace)

    def check_critic(self, update, bonus=0.0):
        """Returns the estimates, with the critic's own values `predicted`, the `q` to use and `weight`."""
        batch, settings, told = update.batch, self.settings, update.values
        predicted = self.values_by(self.valuer, batch)
        found = self.returns(update, batch.policy.astype(float), predicted, bonus)
        weights = f.shares(found.taken, settings.visit_power)
        for step in self.due(update, "critic", settings.critic_steps):
            slope = 2 * weights * (self.values_by(step.network, batch) - predicted - found.error)
            step.assert_descends(batch.features, slope, settings.critic_learning_rate, "the critic")
        rate = max(settings.critic_ema_rate, min(1, 5 / update.number))
        self.valuer = followed(self.valuer, self.agent.critic.network, rate)

        found.predicted, found.weight = predicted, f.shares(found.visits, settings.visit_power)[:, None]
        prior, visits = settings.critic_visits, found.visits[:, None]
        found.q = found.corrected
        found.steady = (prior * predicted + visits * found.q) / (prior + visits) if prior else found.q
        if not settings.control_variate:
            found.q = found.steady = self.values_by(self.valuer, batch)
        assert_close(told.q, found.q, "the action values")
        assert_close(told.weight, found.weight[:, 0], "the rows' weights")
        np.testing.assert_allclose(told.counterfactual_reach, found.reach, rtol=1e-4)
        assert_close(update.metrics["value_loss"], (weights * found.error**2).sum(), "the logged value loss")
        assert abs(update.metrics["explained_variance"] - found.explained_variance) < 1e-4
        entropy = (found.weight * f.entropy(batch.policy)).sum()
        assert_close(update.metrics["entropy"], entropy, "the logged entropy")
        return found

    def due(self, update, name, per_update):
        """The steps taken, which must be as many as have fallen due."""
        self.owed[name] += per_update
        assert len(update.steps[name]) == math.floor(self.owed[name]), f"the {name}'s number of steps"
        self.owed[name] %= 1
        return update.steps[name]

    def played(self, update):
        """The policy that joins the average, and its reach."""
        return update.batch.policy, f.reach_on_policy(update.batch)

    def check_average(self, update):
        settings, (policy, reach) = self.settings, self.played(update)
        for row in np.flatnonzero(reach):
            weight = reach[row] * update.number**settings.averaging
            self.averaged.add(update.batch, row, mass=weight, sums=weight * policy[row])
        features, legal, mass, sums = self.averaged.columns("features", "legal", "mass", "sums")
        rate = settings.average_learning_rate * min(1, 0.01 + 10 * (1 - update.progress))
        for step in self.due(update, "average", settings.average_steps * (8 if update.progress > 0.9 else 1)):
            miss = f.softmax(outputs_of(step.network, features), legal) - sums / mass[:, None]
            weights = f.shares(mass, settings.visit_power)[:, None]
            step.assert_descends(features, weights * miss, rate, "the average")

    def check_moves(self, update):
        own = self.settings.momentum, self.settings.optimism * self.optimistic_steps
        for name, steps in self.steps.items():
            steps += update.steps[name]
            history = [step.gradient for step in steps], [step.rate for step in steps]
            moves = f.adam_moves(*history, *(own if name == "policy" else (0.9,)))
            for step, move in zip(steps, moves, strict=True):
                assert_close(step.move, move, f"the move of the {name}'s weights")
