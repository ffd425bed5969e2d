"""The step that all the actor-critics share. Each adds only its loss."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from agents.neural.agent import Agent
from agents.neural.nn import links, losses
from agents.neural.nn.copies import follow
from agents.neural.nn.inputs import Inputs, outputs_at
from agents.neural.nn.losses import Spread
from agents.neural.nn.networks import PolicyNetwork
from agents.neural.parts import blunders
from agents.neural.parts.critic import Values
from agents.neural.parts.minibatches import shuffled
from envs.errors import require
from envs.sampling.batch import Batch, without_bystanders


@dataclass(frozen=True)
class Rows:
    """What stays fixed through the steps on one batch."""

    legal: Tensor  # [U, A] True where the action is legal
    old_logits: Tensor  # [U, A] of the policy that was sampled
    values: Values  # what the critic found, such as `q` [U, A]
    magnet_logits: Tensor | None = None  # [U, A] if there is a magnet

    def policy(self, logits: Tensor) -> Tensor:
        """[U, A] the softmax over the legal actions."""
        return links.softmax(logits, self.legal)

    def advantage(self, policy: Tensor, q: Tensor) -> Tensor:
        """[U, A] q less its mean under the policy, and 0 at the illegal actions."""
        return losses.advantage(policy, q, self.legal)


class PolicyGradient(Agent):
    """An actor-critic. A subclass gives `loss`, and gets the critic, the entropy bonus and the magnet."""

    gradient_scale = 1.0  # roughly, as a multiple of QPG's

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.settings.magnet:
            self.magnet = self._workshop.frozen(self.network)
        if self.settings.cooling_steps:
            self.steps_seen = 0
            self._cool()

    def load_state_dict(self, state: Mapping[str, Tensor]) -> None:
        super().load_state_dict(state)
        self._cool()

    def start_from(self, teach: Callable[[PolicyNetwork], None]) -> None:
        if self.settings.cooling_steps:  # cooling would sharpen the start into another policy
            self.steps_seen = self.settings.cooling_steps
            self._cool()
        super().start_from(teach)

    def _cool(self) -> None:
        if steps := self.settings.cooling_steps:
            for network in (self.network, self.ema):
                network.spec = replace(network.spec, temperature=max(2 - self.steps_seen / steps, 1.0))

    def _tempered(self, outputs: Tensor) -> Tensor:
        return outputs / self.network.spec.temperature if self.settings.cooling_steps else outputs

    @abstractmethod
    def loss(self, logits: Tensor, rows: Rows) -> Tensor:
        """[U] each row's loss, from the policy's `logits` [U, A], without the entropy bonus."""

    def regularized_loss(self, logits: Tensor, rows: Rows, spread: Spread) -> Tensor:
        """`spread` is that of `logits`."""
        loss, settings, cost = self._checked_loss(logits, rows), self.settings, -spread.entropy
        if settings.barrier:
            cost = cost + settings.barrier * spread.log_barrier
        cost = self.entropy_weight * cost
        if rows.magnet_logits is not None:
            cost = cost + self.magnet_strength * spread.divergence
        scale = losses.steepness(loss, logits, rows.values.q, rows.legal) if settings.scale_bonus else 1
        return loss + scale * cost

    @torch.no_grad()
    def magnet_logits(self, features: Tensor | Inputs) -> Tensor:
        return self._tempered(outputs_at(self.magnet.body, features))

    def renew_magnet(self) -> None:
        follow(self.magnet, self.network, 1.0)

    def update(self, batch: Batch) -> dict[str, float]:
        metrics = super().update(batch)
        if self.settings.magnet and (rate := self.settings.magnet_rate):
            follow(self.magnet, self.network, rate)
        elif self.settings.magnet and self.updates % self.settings.magnet_updates == 0:
            self.renew_magnet()
        if self.settings.cooling_steps:
            self.steps_seen += batch.steps
            self._cool()
        return metrics

    def learn(self, batch: Batch) -> dict[str, float]:
        settings, batch = self.settings, without_bystanders(batch)
        inputs = uploaded = self._workshop.upload(batch)
        with torch.set_grad_enabled(settings.minibatches == 1):  # else each part has a pass of its own
            logits, legal = self._tempered(inputs.outputs(self.network.body)), inputs.legal
        bonus, magnet = None, self.magnet_logits(inputs.simplest) if settings.magnet else None
        spread = Spread(logits, legal, magnet)
        entropy = spread.entropy.detach()
        if paid := settings.entropy_reward * self.entropy_weight:
            bonus = paid * (entropy - legal.sum(-1).log())  # never above 0, or a long game would pay
        if magnet is not None and (paid := settings.entropy_reward * self.magnet_strength):
            cost = paid * spread.divergence.detach()
            bonus = -cost if bonus is None else bonus - cost
        values = self.critic.learn(batch, bonus=bonus)
        metrics = {**values.metrics, "entropy": float(values.weight @ entropy)}
        bad = self._blunders(batch, values)
        whole = Rows(legal if bad is None else legal & ~bad, logits.detach(), values, magnet)
        for step, (inputs, rows) in enumerate(self._lessons(uploaded, whole)):
            if step or rows.legal is not legal:
                logits = self._tempered(inputs.outputs(self.network.body))
                spread = Spread(logits, rows.legal, rows.magnet_logits)
            loss = self.regularized_loss(logits, rows, spread)
            if bad is not None:
                allowed = (rows.legal | ~inputs.legal).float()
                loss = loss + self.gradient_scale * blunders.pressure(logits, allowed, inputs.legal)
            metrics["policy_loss"] = self.step(rows.values.weight @ loss)
        return metrics

    def _lessons(self, inputs: Inputs, rows: Rows) -> Iterator[tuple[Inputs, Rows]]:
        """What each of the policy's steps learns from."""
        settings, parts = self.settings, self.settings.minibatches
        earlier, every = (self.updates - 1) * parts, settings.critic_batches
        turns = slice(every - 1 - earlier % every, None, every)  # the other parts were for the critic alone
        for _ in range(settings.policy_steps):
            if parts == 1:
                yield from [(inputs, rows)][turns]
                continue
            for chosen in filter(len, shuffled(len(rows.values.found.surprise), parts)[turns]):
                met, values = self.critic.among(rows.values, chosen)
                magnet = None if rows.magnet_logits is None else rows.magnet_logits[met]
                own = Rows(rows.legal[met], rows.old_logits[met], values, magnet)
                yield self._workshop.inputs(inputs.query.only(met)), own

    def _checked_loss(self, logits: Tensor, rows: Rows) -> Tensor:
        """Adding the bonus would hide a mistake, since it broadcasts a shape and brings its own gradient."""
        loss, whose = self.loss(logits, rows), f"{type(self).__name__}.loss"
        if (self.updates - 1) * self.settings.minibatches >= self.settings.critic_batches:  # check the first
            return loss
        require(
            isinstance(loss, Tensor),
            f"{whose} gave {type(loss).__name__}. Return a torch tensor with one number for each row.",
        )
        require(
            loss.shape == logits.shape[:1],
            f"{whose} gave the shape {list(loss.shape)} for {len(logits)} rows. Return one number for each "
            "row: sum over the actions with .sum(-1), and leave the mean over the rows to the agent.",
        )
        weights = [weight for weight in self.network.parameters() if weight.requires_grad]
        slopes = loss.requires_grad and torch.autograd.grad(
            loss.sum(), weights, retain_graph=True, allow_unused=True
        )
        require(
            slopes and any(slope is not None for slope in slopes),
            f"{whose} has no gradient, so the policy would not learn from it. Compute it from `logits` in "
            "torch, and not from rows.old_logits or through detach, argmax or NumPy.",
        )
        return loss

    def _blunders(self, batch: Batch, values: Values) -> Tensor | None:
        """[U, A], or None in a game that has shown none."""
        if self.critic.units.shrinkage == 1:
            return None
        q, error = values.predicted.cpu().numpy(), values.found.mean_error
        return self.tensor(blunders.find(q, error, batch.policy, batch.legal))
