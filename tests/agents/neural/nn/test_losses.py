"""Each loss's gradient against its closed form, on random rows with illegal actions."""

import pytest
import torch

from agents.neural.nn import links, losses


@pytest.fixture(params=range(3))
def rows(request):
    generator = torch.Generator().manual_seed(request.param)
    logits, q = 2 * torch.randn(2, 40, 5, generator=generator, dtype=torch.float64)
    legal = torch.rand(40, 5, generator=generator) < 0.6
    legal[:, 2] = True
    policy = logits.exp() * legal / (logits.exp() * legal).sum(-1, keepdim=True)
    gain = (q - (policy * q).sum(-1, keepdim=True)) * legal
    return logits.requires_grad_(), q.masked_fill(~legal, 1e6).requires_grad_(), legal, policy, gain


def check(loss, rows, expected):
    logits, q, legal, *_ = rows
    loss.sum().backward()
    torch.testing.assert_close(logits.grad, expected)
    assert (logits.grad[~legal] == 0).all() and logits.grad.abs().max() > 0.01
    assert q.grad is None


def total(x):
    return x.sum(-1, keepdim=True)


def test_qpg(rows):
    *inputs, policy, gain = rows
    check(losses.qpg(*inputs), rows, -policy * gain)


def test_rpg_is_qpg_times_the_count_of_positive_advantages(rows):
    *inputs, policy, gain = rows
    torch.testing.assert_close(losses.rpg(*inputs), gain.relu().sum(-1))
    check(losses.rpg(*inputs), rows, -total(gain > 1e-12) * policy * gain)


def test_rmpg(rows):
    *inputs, policy, gain = rows
    check(losses.rmpg(*inputs), rows, -policy * (gain.relu() - total(policy * gain.relu())))


def test_a2c(rows):
    logits, _, legal, policy, gain = rows
    taken = torch.eye(5, dtype=torch.float64)[2]
    check(losses.a2c(logits, taken * gain, legal), rows, -gain[:, 2:3] * (taken - policy))


def test_ppo_has_the_gradient_of_the_papers_objective_for_one_sampled_action(rows):
    logits, _, legal, _, gain = rows
    old_logits = logits.detach() + torch.sin(7 * logits.detach()) / 2
    new, old = (torch.softmax(x.masked_fill(~legal, -torch.inf), -1)[:, 2] for x in (logits, old_logits))
    ratio, sampled = new / old, gain[:, 2]
    objective = torch.minimum(ratio * sampled, ratio.clamp(0.8, 1.2) * sampled)
    assert (objective != ratio * sampled).any()
    credit = torch.eye(5, dtype=torch.float64)[2] * (sampled / old)[:, None]
    (expected,) = torch.autograd.grad(-objective.sum(), logits)
    check(losses.ppo(logits, credit.relu(), -(-credit).relu(), legal, old_logits, clip=0.2), rows, expected)


@pytest.mark.parametrize("threshold", [1.0, 100.0])
def test_neurd_skips_the_softmax_and_drops_only_outward_pushes(rows, threshold):
    logits, q, legal, _, gain = rows
    y = logits.detach() - total(logits.detach() * legal) / total(legal)
    dropped = (y.abs() > threshold) & (y * gain > 0)
    assert dropped.any() == (threshold == 1)
    push = gain * ~dropped
    expected = -(push - total(push) / total(legal)) * legal
    check(losses.neurd(logits, q, legal, threshold=threshold), rows, expected)


def test_entropy(rows):
    logits, _, legal, policy, _ = rows
    entropy = total(torch.special.entr(policy))
    check(losses.Spread(logits, legal).entropy, rows, torch.special.entr(policy) - policy * entropy)


def test_divergence_from_uniform_is_the_missing_entropy(rows):
    logits, _, legal, *_ = rows
    expected = legal.sum(-1).double().log() - losses.Spread(logits, legal).entropy
    torch.testing.assert_close(losses.Spread(logits, legal).divergence, expected)


def test_log_barrier(rows):
    logits, _, legal, policy, _ = rows
    check(losses.Spread(logits, legal).log_barrier, rows, policy - legal / total(legal))


def test_cross_entropy(rows):
    logits, _, legal, policy, _ = rows
    target = policy.square() / total(policy.square())
    check(losses.cross_entropy(logits, target, legal), rows, policy - target)


def test_regression_ignores_an_output_below_a_target_at_the_floor(rows):
    outputs, _, legal, _, gain = rows
    miss = outputs.detach() - gain.relu()
    expected = 2 * miss * legal * ~((gain <= 0) & (miss < 0))
    check(losses.regression(outputs, gain.relu(), legal, floor=0.0), rows, expected)


def test_mmd_is_least_at_the_closed_form_update(rows):
    old, q, legal, *_ = rows
    step, alpha, magnet = 0.3, 0.7, old.detach().flip(0)
    logits = ((old + step * alpha * magnet + step * q * legal) / (1 + step * alpha)).detach().requires_grad_()
    loss = losses.mmd(logits, q, legal, old, step_size=step, clip=1e30)
    (loss + alpha * losses.Spread(logits, legal, magnet).divergence).sum().backward()
    assert logits.grad.abs().max() < 1e-9


def test_mmd_starts_as_the_policy_gradient(rows):
    logits, q, legal, policy, gain = rows
    check(losses.mmd(logits, q, legal, logits, step_size=1.0, clip=0.2), rows, -policy * gain)


def test_mmd_gains_nothing_past_the_clip():
    logits, legal = torch.tensor([[2.0, 0.0]], requires_grad=True), torch.ones(1, 2, dtype=torch.bool)
    losses.mmd(
        logits, torch.tensor([[1.0, 0.0]]), legal, torch.zeros(1, 2), step_size=1e30, clip=0.2
    ).backward()
    assert logits.grad.abs().max() < 1e-20


def test_links():
    regrets = torch.tensor([[1.0, 3.0, -2.0, 9.0], [-1.0, 0.0, -5.0, 9.0]])
    legal = torch.tensor([[True, True, True, False]] * 2)
    assert links.polynomial(regrets, legal, power=3).tolist() == [
        pytest.approx([0.1, 0.9, 0, 0]),
        pytest.approx([1 / 3, 1 / 3, 1 / 3, 0]),
    ]
    assert links.polynomial(1e20 * regrets, legal, power=50).isfinite().all()
    weights = (regrets / 2).exp() * legal
    torch.testing.assert_close(links.exponential(regrets, legal, temperature=2), weights / total(weights))


@pytest.mark.parametrize("name", ["rpg", "rmpg", "neurd", "mmd"])
def test_noise_in_q_averages_out_when_steady_values_say_which_actions_are_better(rows, name):
    logits, q, legal, *_ = rows
    noise = 3 * torch.randn(q.shape, generator=torch.Generator().manual_seed(9), dtype=q.dtype)
    more = {"neurd": {"threshold": 1.0}, "mmd": {"old_logits": logits.flip(0), "step_size": 2.0, "clip": 0.1}}

    def slope(values, **steady):
        loss = getattr(losses, name)(logits, values, legal, **more.get(name, {}), **steady)
        return torch.autograd.grad(loss.sum(), logits)[0]

    torch.testing.assert_close((slope(q + noise, steady=q) + slope(q - noise, steady=q)) / 2, slope(q))
    assert ((slope(q + noise) + slope(q - noise)) / 2 - slope(q)).abs().max() > 0.1


def test_excess_lowers_only_the_logits_of_actions_that_are_too_likely(rows):
    logits, _, legal, policy, _ = rows
    most = torch.tensor([1, 0.3, 1e-9, 0.3, 1], dtype=logits.dtype).expand(legal.shape)
    check(losses.excess(logits, most, legal), rows, ((policy > most) & (most < 1)).to(logits))
