"""The strategy of a network on a native form, from the inputs that the form gives."""

import numpy as np
import torch

from agents.neural.nn.backends.perceptron import fast_body
from agents.neural.nn.networks import PolicyNetwork
from envs.arrays import Mask, Singles
from envs.errors import require
from envs.forms.form import Inputs, Vector
from envs.forms.passes import normalize
from envs.forms.strategies import Strategy, Visit
from envs.forms.threads import in_threads
from envs.inputs.encoding import ScaledTensor
from envs.tree.passes import kernel
from envs.tree.sequence_form import Slots
from rpg.players.network import NetworkPolicy

_ROWS_AT_ONCE = 8_192
_UNLIKELY = 1e-4  # a player's own reach
_NOT_FINITE = "The network gives NaN or infinity. Use an earlier checkpoint."


def by_inputs(policy: NetworkPolicy) -> Strategy:
    """The default perceptron takes a quicker way, and its link is applied to a whole section at once."""
    network, spec = policy.network, policy.network.spec
    body = fast_body(network)
    exponential = body is not None and spec.link == "exponential"

    def strategy(visit: Visit) -> Vector:
        weights, done = np.zeros(visit.section.num_slots, visit.dtype), 0

        def answer(inputs: Inputs) -> int:
            bases, offsets = _as_read(policy, inputs)
            found = body(bases, offsets) if body else _probabilities(network, bases, offsets, inputs.legal)
            by_action = np.ascontiguousarray(found.transpose(0, 2, 1))
            _place(by_action, inputs.legal, inputs.first, inputs.stride, exponential, weights)
            return len(bases) * len(offsets)

        for rows in in_threads(answer, visit.section.inputs(policy.encoding.name), visit.threads):
            done += rows
            visit.report(done / len(visit.section.blocks.parent))
        if exponential:
            np.exp(np.divide(weights, spec.temperature, out=weights), out=weights)
        elif body and spec.power != 2:
            np.power(weights, spec.power - 1, out=weights)
        require(np.isfinite(weights.sum()), _NOT_FINITE)
        normalize(visit.section.blocks, weights)
        return weights

    return strategy


def by_likely_lines(policy: NetworkPolicy) -> Strategy:
    """On a form that can be thinned: a stand-in for estimates, which costs a small share of the policy."""

    network, body = policy.network, fast_body(policy.network)

    def ask(inputs: Inputs) -> Singles:
        bases, offsets = _as_read(policy, inputs)
        if body is None:
            found = _probabilities(network, bases, offsets, inputs.legal)
        else:
            outputs, legal = np.ascontiguousarray(body(bases, offsets)), inputs.legal[:, None]
            found = network.link(torch.from_numpy(outputs), torch.from_numpy(legal)).numpy()
        require(np.isfinite(found).all(), _NOT_FINITE)
        return found

    return lambda visit: visit.section.thinned(ask, _UNLIKELY, seed=0)


def _as_read(policy: NetworkPolicy, inputs: Inputs) -> tuple[Singles, Singles]:
    """The bases and offsets in the policy's encoding, which may scale them and add the seat."""
    encoding, bases, offsets = policy.encoding, inputs.bases, inputs.offsets
    if not isinstance(encoding, ScaledTensor):
        return bases, offsets
    if seats := encoding.size - bases.shape[1]:
        bases, offsets = (np.hstack([np.zeros((len(x), seats), np.float32), x]) for x in (bases, offsets))
        bases[:, inputs.player] = 1
    return encoding.rescale(bases), encoding.rescale(offsets)


def _probabilities(network: PolicyNetwork, bases: Singles, offsets: Singles, legal: Mask) -> Singles:
    """[K, H, A] by the way that serves any network."""
    found = np.empty((len(offsets), len(bases), legal.shape[1]), np.float32)
    step = max(1, _ROWS_AT_ONCE // len(bases))
    for some in (slice(start, start + step) for start in range(0, len(offsets), step)):
        rows = (offsets[some, None] + bases).reshape(-1, bases.shape[1])
        found[some] = network.table(rows, legal[some].repeat(len(bases), axis=0)).reshape(found[some].shape)
    return found


@kernel
def _place(outputs: Singles, legal: Mask, first: Slots, stride: Slots, shift: bool, weights: Vector) -> None:
    """Write `outputs` [K, A, H] to their slots: less each infostate's largest if `shift`, or else their
    positive parts over the largest. Neither can then overflow in a link. A NaN gets through."""
    actions, largest = np.empty(legal.shape[1], np.uint64), np.empty(outputs.shape[2], np.float32)
    for k in range(len(outputs)):
        count = 0
        for action in range(legal.shape[1]):
            actions[count] = action
            count += legal[k, action]
        largest[:] = -np.inf if shift else 1e-30
        for j in range(count):
            for h in range(len(largest)):
                largest[h] = max(largest[h], outputs[k, actions[j], h])
        for j in range(count):
            slot = np.uint64(first[k] + j * stride[k])
            for h in range(len(largest)):
                x = outputs[k, actions[j], h]
                weights[slot + np.uint64(h)] = x - largest[h] if shift else (0 if x < 0 else x / largest[h])
