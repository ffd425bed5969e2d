"""Each agent's own rule, as the gradient that its steps must have with respect to the network's outputs."""

from dataclasses import replace
from unittest import mock

import numpy as np
from support import formulas as f
from support.audit import Audit, Table
from support.watching import assert_close, followed, make_agent, outputs_of, randomise, snapshot

import rpg
from agents.neural.building import follow_changes
from agents.neural.registry import agent_class
from agents.neural.settings import Settings
from envs.game import load_game
from envs.sampling.tree_sampler import TreeSampler


def is_better(policy, steady, legal):
    return f.advantage(policy, steady, legal) > 1e-9


class ActorCritic(Audit):
    def __init__(self, agent, settings):
        super().__init__(agent, settings)
        self.magnets = []  # the policy's body at each renewal

    def slope(self, logits, policy, legal, values, update):
        raise NotImplementedError

    def magnet(self, update, age=1):
        """The logits of the latest magnet, or of an earlier one. The first is uniform."""
        if len(self.magnets) < age:
            return np.zeros(update.batch.legal.shape)
        return outputs_of(self.magnets[-age], update.batch.features)

    def log_ratio(self, policy, update):
        return f.log(policy) - f.log(f.softmax(self.magnet(update), update.batch.legal))

    def regularizer_slope(self, policy, legal, update):
        alpha = f.scheduled(self.settings, "entropy", update.progress)
        cost = alpha * f.log(policy) + self.settings.magnet * self.log_ratio(policy, update)
        return f.through_softmax(policy, cost) + alpha * self.settings.barrier * (policy - f.uniform(legal))

    def check_rule(self, update):
        settings, batch, legal = self.settings, update.batch, update.batch.legal
        alpha = f.scheduled(settings, "entropy", update.progress)
        shortfall = f.entropy(f.uniform(legal)) - f.entropy(batch.policy)
        distance = f.total(batch.policy * self.log_ratio(batch.policy, update))
        cost = alpha * shortfall + settings.magnet * distance
        values = self.check_critic(update, -settings.entropy_reward * cost[:, 0])
        learns = update.number % settings.critic_batches == 0
        assert len(update.steps["policy"]) == settings.policy_steps * learns
        rate = f.scheduled(settings, "learning_rate", update.progress)
        for step in update.steps["policy"]:
            logits = outputs_of(step.network, batch.features)
            policy = f.softmax(logits, legal)
            slope = self.slope(logits, policy, legal, values, update)
            scale = 1.0
            if settings.scale_bonus and not isinstance(self, NeuRD):
                plain = policy * f.advantage(policy, values.q, legal)
                ratio = f.total(slope**2) ** 0.5 / (f.total(plain**2) ** 0.5 + 1e-12)
                scale = ratio.clip(1, f.total(legal))
            slope = slope + scale * self.regularizer_slope(policy, legal, update)
            step.assert_descends(batch.features, values.weight * slope, rate, "the policy")

    def end_update(self, number):
        if number % self.settings.magnet_updates == 0:
            self.magnets.append(snapshot(self.agent.network.body))


class QPG(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        return -policy * f.advantage(policy, values.q, legal)


class RPG(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        gain = f.advantage(policy, values.q, legal)
        return -f.total(is_better(policy, values.steady, legal)) * policy * gain


class RMPG(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        gain = f.advantage(policy, values.q, legal)
        return f.through_softmax(policy, -gain * is_better(policy, values.steady, legal))


class A2C(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        assert (values.predicted == values.predicted[:, :1]).all(), "its critic must give state values"
        credit = update.batch.policy * (values.corrected - values.predicted)  # the mean of (π / μ) (G − v)
        return f.total(credit) * policy - credit


class NeuRD(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        alpha = f.scheduled(self.settings, "entropy", update.progress)
        cost = alpha * f.log(policy) + self.settings.magnet * self.log_ratio(policy, update)
        push = f.advantage(policy, values.q - cost, legal)
        centred = logits - f.total(f.uniform(legal) * logits)
        rises = is_better(policy, values.steady - cost, legal)
        push = push * ~((np.abs(centred) > self.settings.threshold) & ((centred > 0) == rises))
        return f.total(push) * f.uniform(legal) - push

    def regularizer_slope(self, policy, legal, update):
        return 0.0


class RNaD(NeuRD):
    def magnet(self, update):
        period = self.settings.magnet_updates
        share = min(1, 2 * ((update.number - 1) % period) / period)
        return share * super().magnet(update) + (1 - share) * super().magnet(update, age=2)

    def rewards(self, update):
        """Each step's cost is shared among the others, and reaches each with their latest step before it."""
        batch, rewards = update.batch, super().rewards(update)
        if self.lessons == 1:  # in a real run, the policy then is the magnet
            return rewards
        cost = f.total(batch.policy * self.log_ratio(batch.policy, update))[batch.row, 0]
        paid = self.settings.entropy_reward * self.settings.magnet
        for _, _, own, steps in f.turns(batch):
            for step in set(steps) - set(own):
                rewards[own[own < step][-1:]] += paid * cost[step] / (batch.returns.shape[1] - 1)
        return rewards


class PPO(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        assert (values.predicted == values.predicted[:, :1]).all(), "its critic must give state values"
        credit, old = values.corrected - values.predicted, update.batch.policy
        room = self.settings.clip * old
        slope = values.gains * (policy - old <= room) + (credit - values.gains) * (old - policy <= room)
        return f.through_softmax(policy, -slope)


class MMD(ActorCritic):
    def slope(self, logits, policy, legal, values, update):
        old, eta = update.batch.policy, f.scheduled(self.settings, "step_size", update.progress)
        gain = f.advantage(old, values.q, legal)
        clipped = (
            np.where(is_better(old, values.steady, legal), 1, -1) * (policy - old) > self.settings.clip * old
        )
        return f.through_softmax(policy, (f.log(policy) - f.log(old)) / eta - gain * ~clipped)


class Regression(Audit):
    optimistic_steps, fading = False, 0.98

    def __init__(self, agent, settings):
        super().__init__(agent, settings)
        self.table = Table()
        self.memory = snapshot(agent.memory.body) if hasattr(agent, "memory") else None

    def next_outputs(self, outputs, gain, legal, iterations, update):
        """Without a store, what the network is fitted to."""
        raise NotImplementedError

    def check_without_store(self, update):
        settings, batch, values = self.settings, update.batch, self.check_critic(update)
        assert self.memory is not None and not len(self.agent.store)
        gain = f.advantage(batch.policy, values.q, batch.legal)
        iterations = 1 + update.number * (settings.epochs + settings.replay) * settings.memory_rate
        target = self.next_outputs(
            outputs_of(self.memory, batch.features), gain, batch.legal, iterations, update
        )
        rate = f.scheduled(settings, "learning_rate", update.progress)
        assert len(update.steps["policy"]) == settings.policy_steps
        for step in update.steps["policy"]:
            miss = (outputs_of(step.network, batch.features) - target) * batch.legal
            step.assert_descends(batch.features, 2 * values.weight * miss, rate, "the regression")
        self.memory = followed(self.memory, self.agent.network.body, settings.memory_rate)

    def action_values(self, values):
        return values.q

    def start(self, outputs, reach):
        """A new infostate's sums, and the total that scales them."""
        return {"sums": 0.0, "scale": 0.0}

    def add(self, entry, gain, reach, update):
        """Changes the entry, and returns the amount that was added to its sums."""
        raise NotImplementedError

    def targets(self, sums, legal):
        """What the network should output, and the floor below which any output is as good."""
        raise NotImplementedError

    def weights(self, sums, mass):
        return f.shares(mass, self.settings.visit_power)

    def check_rule(self, update):
        if self.settings.regret_memory == "network":
            return self.check_without_store(update)
        settings, batch, values = self.settings, update.batch, self.check_critic(update)
        gain = f.advantage(batch.policy, self.action_values(values), batch.legal)
        outputs = outputs_of(update.old_policy, batch.features) * batch.legal
        for entry in self.table.values():
            entry["mass"], entry["trend"] = self.fading * entry["mass"], 0.7 * entry["trend"]
        for row in np.flatnonzero(values.visits):
            reach, visits = values.reach[row], values.visits[row]
            first = {} if batch.key[row] in self.table else self.start(outputs[row], reach)
            entry = self.table.add(batch, row, mass=visits, visits=visits, **first)
            self.table.add(batch, row, trend=0.3 * self.add(entry, gain[row], reach, update))

        features, legal, sums, trend, mass = self.table.columns("features", "legal", "sums", "trend", "mass")
        targets, floor = self.targets(sums + settings.optimism * trend, legal)
        rate = f.scheduled(settings, "learning_rate", update.progress)
        assert len(update.steps["policy"]) == settings.policy_steps
        for step in update.steps["policy"]:
            miss = outputs_of(step.network, features) - np.maximum(targets, floor)
            miss = np.where(targets > floor, miss, np.maximum(miss, 0)) * legal
            step.assert_descends(
                features, 2 * self.weights(sums, mass)[:, None] * miss, rate, "the regression"
            )


class RCFR(Regression):
    def link(self, outputs, legal):
        if self.settings.link == "polynomial":
            return f.regret_matching(outputs, legal, self.settings.power)
        return f.softmax(outputs / self.settings.temperature, legal)

    def action_values(self, values):
        return values.q if self.settings.link == "exponential" else values.steady

    def next_outputs(self, outputs, gain, legal, iterations, update):
        if self.settings.link == "polynomial":
            held = np.maximum(outputs, 0) * legal
            shares = np.where(
                f.total(held) > 0, f.regret_matching(held, legal), outputs == f.largest(outputs, legal)
            )
            size = np.maximum(f.total(held), self.settings.least_regret)
            return shares * np.minimum(size, self.settings.most_regret or np.inf) + gain
        held = np.maximum(outputs - f.largest(outputs, legal), -8 * self.settings.temperature)
        return (held * np.sqrt(iterations - 1) + gain) / np.sqrt(iterations)

    def kept(self, sums):
        lowest = -self.settings.regret_floor * max(*sums, 0)
        return np.maximum(sums, lowest) if self.settings.link == "polynomial" else sums

    def start(self, outputs, reach):
        return {"sums": 4 * reach * self.kept(outputs), "scale": (4 * reach) ** 2}

    def add(self, entry, gain, reach, update):
        entry["sums"] = self.kept(entry["sums"] + reach * gain)
        entry["scale"] += np.abs(reach * gain).max() ** 2
        return reach * gain

    def targets(self, sums, legal):
        best, (squares,) = f.largest(sums, legal), self.table.columns("scale")
        if self.settings.link == "polynomial":
            return np.where(sums > 0, sums / np.where(best > 0, best, 1), -np.inf), -0.05
        return (sums - best) / np.sqrt(squares)[:, None], -8 * self.settings.temperature

    def weights(self, sums, mass):
        share, regret = self.settings.regret_weighting, np.maximum(sums, 0).max(axis=1)
        return (1 - share) * super().weights(sums, mass) + share * regret / regret.sum()


class DeepCFR(Regression):
    fading = 1.0

    def link(self, outputs, legal):
        return f.regret_matching(outputs, legal)

    def next_outputs(self, outputs, gain, legal, iterations, update):
        return ((iterations - 1) * np.maximum(outputs, -4) + iterations * gain) / iterations

    def add(self, entry, gain, reach, update):
        entry["sums"] = entry["sums"] + update.number * reach * gain
        entry["scale"] += update.number * reach
        return update.number * reach * gain

    def targets(self, sums, legal):
        weight, visits = self.table.columns("scale", "visits")
        mean = sums / weight[:, None]
        return mean / (np.maximum(f.largest(mean, legal), 0) + 4 / np.sqrt(visits)[:, None]), -1.0


class Politex(Regression):
    def start(self, outputs, reach):
        return {"sums": outputs}

    def next_outputs(self, outputs, gain, legal, iterations, update):
        entry = {"sums": np.maximum(outputs - f.largest(outputs, legal), -8)}
        self.add(entry, gain, None, update)
        return entry["sums"]

    def add(self, entry, gain, reach, update):
        eta, alpha = (f.scheduled(self.settings, name, update.progress) for name in ("step_size", "entropy"))
        entry["sums"] = (entry["sums"] + eta * gain) / (1 + eta * alpha)
        return eta * gain

    def targets(self, sums, legal):
        return sums - f.largest(sums, legal), -8.0


class NFSP(Audit):
    def link(self, outputs, legal):
        return f.softmax(outputs / 1e-3, legal)

    def acting(self, features, legal):
        greedy, share = super().acting(features, legal)[0], self.settings.anticipation
        average = f.softmax(outputs_of(self.agent.policies()["average"].body, features), legal)
        return share * greedy + (1 - share) * average, greedy

    def played(self, update):
        greedy = self.link(outputs_of(update.old_policy, update.batch.features), update.batch.legal)
        return greedy, f.reach_if_followed(update.batch, greedy)

    def check_rule(self, update):
        settings, batch = self.settings, update.batch
        q = outputs_of(update.old_policy, batch.features)
        found = self.returns(update, self.link(q, batch.legal), q)
        weights = f.shares(found.taken, settings.visit_power)
        rate = f.scheduled(settings, "learning_rate", update.progress)
        assert len(update.steps["policy"]) == settings.policy_steps
        for step in update.steps["policy"]:
            miss = outputs_of(step.network, batch.features) - q - found.error
            step.assert_descends(batch.features, 2 * weights * miss, rate, "the Q-network")
        assert_close(update.metrics["value_loss"], (weights * miss**2).sum(), "the logged value loss")


RULES = {
    "qpg": QPG,
    "rpg": RPG,
    "rmpg": RMPG,
    "a2c": A2C,
    "neurd": NeuRD,
    "mmd": MMD,
    "rcfr": RCFR,
    "deep-cfr": DeepCFR,
    "politex": Politex,
    "nfsp": NFSP,
    "ppo": PPO,
    "rnad": RNaD,
}

# No value is 0, 1 or another's, so that a term cannot drop out, and every clip and threshold is reached.
AUDITED = {
    "hidden": (12,),
    "optimizer": "adam",
    "learning_rate": 0.03,
    "final_learning_rate": 0.012,
    "momentum": 0.35,
    "policy_steps": 2,
    "payoff_scale": 3.0,
    "entropy": 0.4,
    "final_entropy": 0.15,
    "barrier": 0.25,
    "magnet": 0.28,
    "magnet_updates": 2,
    "memory_rate": 0.42,
    "regret_floor": 0.38,
    "least_regret": 0.62,
    "entropy_reward": 0.8,
    "exploration": 0.45,
    "discount": 0.9,
    "gae_lambda": 0.7,
    "visit_power": 0.6,
    "critic_learning_rate": 0.02,
    "critic_steps": 1.5,
    "threshold": 0.3,
    "clip": 0.05,
    "step_size": 1.7,
    "final_step_size": 0.55,
    "optimism": 2.5,
    "power": 2.4,
    "temperature": 0.65,
    "critic_visits": 2.7,
    "regret_weighting": 0.32,
    "anticipation": 0.22,
    "ema_rate": 0.1,
    "averaging": 1.3,
    "average_learning_rate": 0.017,
    "average_steps": 0.75,
    "store_megabytes": 1.0,
}


def audit(name, game="leduc_poker", *, progress=(0.1, 0.5, 0.93), expected=None, alter=replace, **settings):
    """Hold one update at each `progress` to the rule. The rule is told the `expected` settings, if any."""
    game, settings = load_game(game), AUDITED | settings
    agent, sampler = make_agent(name, game, **settings), TreeSampler(game.tree)
    rule = RULES[name](agent, Settings(**settings | (expected or {})))
    for seed, share in enumerate(progress):
        rule.check(sampler.sample(agent.act, 60, seed, explore=agent.explores), share, alter=alter)


def audit_run(name, game, *, updates=4, **settings):
    """Hold each update of `rpg.train` to the rule, with the sampler and the parts that it chooses."""
    learner, rules = agent_class(name), []
    build, update = learner.__init__, learner.update

    def build_at_random(agent, *args):
        build(agent, *args)
        randomise(agent)
        follow_changes(agent)

    def audited(agent, batch):
        if not rules:
            rules.append(RULES[name](agent, agent.settings))
            rules[0].magnets = [snapshot(agent.network.body)] * 2  # a run's first magnet is its first policy
        return rules[0].check(batch, agent.progress, update)

    budget = {"episodes": 60 * updates, "batch_episodes": 60, "against": "none", "progress": False}
    with mock.patch.multiple(learner, __init__=build_at_random, update=audited):
        rpg.train(game, name, **AUDITED | budget | {"weight_decay": 0.0} | settings)
    assert rules[0].lessons >= updates
