"""What all agents' updates must do, given their settings. `support.rules` adds each agent's own rule."""

import math
from collections import defaultdict
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
from support import formulas as f
from support.watching import assert_close, followed, outputs_of, snapshot, trained, watch, weights_of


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
        self.steps, self.owed = defaultdict(list), defaultdict(float)
        self.averaged, self.offset, self.batches, self.lessons = Table(), None, [], 0
        self.valuer = snapshot(agent.critic.network)
        self.average = snapshot(agent.average.network.body)  # where it is kept in a network
        self.mass = self.unfitted = 0.0  # of the policies in that average

    def link(self, outputs, legal):
        return f.softmax(outputs, legal)

    def check_rule(self, update):
        raise NotImplementedError

    def check(self, batch, progress, run=None, alter=replace):
        """`alter` changes the batch once it has been held to the policy."""
        self.check_acting(batch, is_fresh=True)
        batch, lessons = alter(batch), []

        def before(update):
            if lessons:
                is_epoch = len(lessons) < self.settings.epochs
                self.check_replayed(update.batch, [batch] if is_epoch else self.batches)
                self.check_acting(update.batch, is_fresh=False)
            lessons.append(update)
            self.lessons, self.ema = self.lessons + 1, weights_of(self.agent.ema)
            self.old = {name: snapshot(network) for name, (_, network) in trained(self.agent).items()}

        first = watch(self.agent, batch, progress, run=run, before=before, after=self.check_lesson)
        replayed, self.owed["replay"] = divmod(
            self.owed["replay"] + self.settings.replay * bool(self.batches), 1
        )
        assert len(lessons) == self.settings.epochs + replayed, "the number of batches learned from"
        self.batches = [*self.batches, batch][-self.settings.replay_batches :]
        self.end_update(first.number)
        return first.metrics

    def check_lesson(self, update):
        self.check_rule(update)
        if self.settings.average_memory == "store":
            self.check_stored_average(update)
        else:
            self.check_network_average(update)
        self.check_moves(update)
        rate = max(self.settings.ema_rate, min(1, 5 / update.number))
        expected = self.ema + rate * (weights_of(self.agent.network) - self.ema)
        assert_close(weights_of(self.agent.ema), expected, "the ema weights")

    def end_update(self, number):
        """What a rule does once for each new batch."""

    def check_replayed(self, lesson, sources):
        """It holds one source's episodes, each about as often as the policy would now play it."""

        def is_drawn_from(source):
            policy = self.acting(source.features, source.legal)[0]
            due, met = f.episode_weights(source, policy), f.episode_weights(source)
            return all(abs(drawn[x] - due[x]) <= met[x] * 1.001 for x in met | drawn)

        drawn = f.episode_weights(lesson)
        assert any(map(is_drawn_from, sources)), "the replayed episodes"

    def acting(self, features, legal):
        """What the others meet, and what the explorer departs from."""
        return (self.link(outputs_of(self.agent.network.body, features), legal),) * 2

    def check_acting(self, batch, *, is_fresh):
        features, legal = batch.features, batch.legal
        (policy, mix), (met, own) = self.agent.act(features, legal), self.acting(features, legal)
        share = self.settings.exploration
        assert_close(policy, met, "the policy")
        assert_close(mix, (1 - share) * own + share * f.uniform(legal), "the explorer's mix")
        assert self.agent.explores == (not np.array_equal(policy, mix))
        assert_close(batch.policy, met, "the batch's policy")
        explores, taken = f.explores(batch), (batch.row, batch.action)
        drawn = np.where(explores, mix[taken] if is_fresh else batch.behaviour, met[taken])
        assert_close(batch.behaviour, drawn, "the probabilities of the draws")

    def rewards(self, update):
        """[T] in the units in which the agent learns."""
        return update.batch.reward.astype(float) / self.settings.payoff_scale

    def values_by(self, critic, batch):
        if self.offset is None:
            self.offset = batch.returns.mean(axis=0) / self.settings.payoff_scale
        values = outputs_of(critic, batch.features) + self.offset[batch.player, None]
        return np.broadcast_to(values, batch.legal.shape)

    def returns(self, update, policy, q, bonus=0.0, batch=None):
        trace = self.settings.discount, self.settings.gae_lambda
        return f.sampled_returns(batch or update.batch, self.rewards(update), policy, q, bonus, *trace)

    def check_critic(self, update, bonus=0.0):
        """Returns the estimates, with the critic's own values `predicted`, the `q` to use and `weight`."""
        batch, settings, told = update.batch, self.settings, update.values
        if settings.critic == "state":
            found = self.check_state_critic(update, bonus)
        else:
            found = self.check_fit(update, batch, bonus)
        found.weight = f.shares(found.visits, settings.visit_power)[:, None]
        own = self.check_pooling(update, found) if "pooled" in update.steps else found.predicted
        prior, visits = settings.critic_visits, found.visits[:, None]
        found.steady = (prior * own + visits * found.q) / (prior + visits) if prior else found.q
        if not settings.control_variate and settings.critic == "infostate":
            found.steady = found.q
        assert_close(told.q, found.q, "the action values")
        assert_close(told.weight, found.weight[:, 0], "the rows' weights")
        np.testing.assert_allclose(told.counterfactual_reach, found.reach, rtol=1e-4)
        entropy = (found.weight * f.entropy(batch.policy)).sum()
        assert_close(update.metrics["entropy"], entropy, "the logged entropy")
        return found

    def check_fit(self, update, batch, bonus):
        """The critic's steps and estimates, on the rows of `batch`."""
        settings, predicted = self.settings, self.values_by(self.valuer, batch)
        found = self.returns(update, batch.policy.astype(float), predicted, bonus, batch)
        weights = f.shares(found.taken, settings.visit_power)
        for step in self.due(update, "critic", settings.critic_steps):
            slope = 2 * weights * (self.values_by(step.network, batch) - predicted - found.error)
            step.assert_descends(batch.features, slope, settings.critic_learning_rate, "the critic")
        rate = max(settings.critic_ema_rate, min(1, 5 / self.lessons))
        self.valuer = followed(self.valuer, self.agent.critic.network, rate)
        assert_close(update.metrics["value_loss"], (weights * found.error**2).sum(), "the logged value loss")
        assert abs(update.metrics["explained_variance"] - found.explained_variance) < 1e-4
        found.predicted = predicted
        found.q = found.corrected if settings.control_variate else self.values_by(self.valuer, batch)
        return found

    def check_state_critic(self, update, bonus):
        """A row's values are the mean of those at its learners' steps."""
        batch = update.batch
        steps = self.check_fit(update, f.by_step(batch), np.broadcast_to(bonus, batch.key.shape)[batch.row])
        visits, reach = f.sum_by_row(batch, steps.visits), f.sum_by_row(batch, steps.reach)
        share = (steps.visits / np.maximum(visits, 1)[batch.row])[:, None]
        means = {
            x: f.sum_by_row(batch, share * getattr(steps, x))
            for x in ("q", "predicted", "corrected", "gains")
        }
        return SimpleNamespace(visits=visits, reach=reach, **means)

    def check_pooling(self, update, found):
        """Returns the values, with the differences between actions from a network that sees no more."""
        batch, rate = update.batch, self.settings.critic_learning_rate
        miss = outputs_of(self.old["pooled"], batch.features) - found.predicted
        miss = f.advantage(f.uniform(batch.legal), miss, batch.legal)
        assert len(update.steps["pooled"]) == bool(update.steps["critic"])
        for step in update.steps["pooled"]:
            step.assert_descends(batch.features, 2 * found.weight * miss, rate, "the pooled critic")
        return found.predicted + miss

    def due(self, update, name, per_update):
        """The steps taken, which must be as many as have fallen due."""
        self.owed[name] += per_update
        assert len(update.steps[name]) == math.floor(self.owed[name]), f"the {name}'s number of steps"
        self.owed[name] %= 1
        return update.steps[name]

    def played(self, update):
        """The policy that joins the average, and its reach."""
        return update.batch.policy, f.reach_on_policy(update.batch)

    def check_stored_average(self, update):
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

    def check_network_average(self, update):
        """It is fitted to the average so far and the policy, mixed in proportion to their reaches."""
        settings, batch, policy = self.settings, update.batch, self.played(update)[0]
        weight = update.number**settings.averaging
        self.mass, self.unfitted = self.mass + weight, self.unfitted + weight
        if steps := self.due(update, "average", settings.average_steps):
            wanted, self.unfitted = self.unfitted / self.mass / len(steps), 0.0
            share = np.clip(wanted / 0.05, 0.2, 1)
            so_far = f.softmax(outputs_of(self.average, batch.features), batch.legal)
            old, new = (1 - share) * f.relative_reach(batch, so_far), share * f.relative_reach(batch, policy)
            old, new = (f.sum_by_row(batch, x * 10 / np.maximum(old + new, 10))[:, None] for x in (old, new))
            target = (old * so_far + new * policy) / np.maximum(old + new, 1e-300)
            rate = settings.average_learning_rate * 0.1**update.progress
            moved = [*(step.network for step in steps[1:]), self.agent.average.network.body]
            for step, network in zip(steps, moved, strict=True):
                miss = f.softmax(outputs_of(step.network, batch.features), batch.legal) - target
                slope = f.shares(old + new, settings.visit_power) * miss
                step.assert_descends(batch.features, slope, rate, "the average")
                self.average = followed(self.average, network, wanted / share)
        assert_close(weights_of(self.agent.policies()["average"]), weights_of(self.average), "the average")

    def check_moves(self, update):
        own = self.settings.momentum, self.settings.optimism * self.optimistic_steps
        for name, taken in update.steps.items():
            steps = self.steps[name]
            steps += taken
            history = [step.gradient for step in steps], [step.rate for step in steps]
            moves = f.adam_moves(*history, *(own if name == "policy" else (0.9,)))
            for step, move in zip(steps, moves, strict=True):
                assert_close(step.move, move, f"the move of the {name}'s weights")
