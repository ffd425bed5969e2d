import copy

import pytest
import torch

from agents.neural.nn.bodies.perceptron import perceptron
from agents.neural.nn.copies import follow
from agents.neural.nn.optimizer import Optimizer
from agents.neural.nn.schedules import anneal


def test_adam_is_torchs():
    torch.manual_seed(0)
    ours = perceptron(4, (8,), 2, layer_norm=True)
    theirs, x, y = copy.deepcopy(ours), torch.randn(30, 4), torch.randn(30, 2)
    optimizer = Optimizer(ours, "adam", momentum=0.8)
    reference = torch.optim.Adam(theirs.parameters(), lr=0.01, betas=(0.8, 0.99), eps=1e-9)
    for _ in range(20):
        optimizer.descend((ours(x) - y).square().sum(), 0.01)
        reference.zero_grad()
        (theirs(x) - y).square().sum().backward()
        reference.step()
    torch.testing.assert_close(ours(x), theirs(x), atol=1e-4, rtol=0)


def test_soap_solves_an_ill_conditioned_regression_that_stalls_adam():
    torch.manual_seed(0)
    x = torch.randn(200, 20) * torch.logspace(0, -3, 20) @ torch.linalg.qr(torch.randn(20, 20)).Q
    y = x @ torch.randn(20, 8)
    left = {}
    for kind in ("adam", "soap"):
        network = perceptron(20, (), 8, layer_norm=False)
        optimizer = Optimizer(network, kind)
        for step in range(300):
            left[kind] = optimizer.descend((network(x) - y).square().mean(), anneal(0.1, 0.01, step / 300))
    assert left["soap"] < left["adam"] / 10


def test_a_nan_loss_leaves_the_weights_alone():
    network = perceptron(2, (), 1, layer_norm=False)
    with pytest.raises(FloatingPointError):
        Optimizer(network, "soap").descend(network(torch.ones(2)).sum() * torch.nan, 0.1)
    assert network[0].weight.isfinite().all()


def test_schedules_and_following():
    assert [anneal(1, 0.01, p) for p in (0, 0.5, 1)] == pytest.approx([1, 0.1, 0.01])
    assert anneal(1, 0, 0.25) == 0.75
    follower, leader = perceptron(1, (), 1, layer_norm=False), torch.nn.Linear(1, 1)
    follow(follower, leader, 0.25)
    torch.testing.assert_close(follower[0].weight, leader.weight / 4)


def test_optimism_damps_the_rotation_of_a_bilinear_game():
    nearest = {0.0: 1.0, 30.0: 1.0}  # to the equilibrium at the origin
    for optimism in nearest:
        point = torch.nn.ParameterList([torch.tensor([1.0, 0.0])])
        optimizer, xy = Optimizer(point, "adam", momentum=0.0, optimism=optimism), point[0]
        for _ in range(800):
            optimizer.descend(xy[0] * xy[1].detach() - xy[0].detach() * xy[1], 0.01)
            nearest[optimism] = min(nearest[optimism], float(xy.detach().norm()))
    assert nearest[30.0] < 0.05 < 0.25 < nearest[0.0]


def test_soap_is_adam_in_an_eigenbasis_that_it_refreshes():
    """Against Vyas et al.'s algorithm for one matrix, with the mean kept in the weights' own basis."""
    torch.manual_seed(0)
    layer = torch.nn.Linear(4, 4, bias=False)
    optimizer, weight = Optimizer(layer, "soap"), layer.weight.detach().double()
    mean, square, left, right = torch.zeros(4, 4, 4, dtype=torch.float64)
    u = v = torch.eye(4, dtype=torch.float64)
    for t in range(1, 61):
        gradient = torch.randn(4, 4).double()
        optimizer.descend((layer.weight * gradient.float()).sum(), 0.1)
        left, right = 0.99 * left + gradient @ gradient.T, 0.99 * right + gradient.T @ gradient
        if t <= 5 or t % 25 == 1:
            new_u, new_v = torch.linalg.eigh(left).eigenvectors, torch.linalg.eigh(right).eigenvectors
            square, u, v = (new_u.T @ u).square() @ square @ (v.T @ new_v).square(), new_u, new_v
        mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * (u.T @ gradient @ v).square()
        direction = (u.T @ mean @ v) / (1 - 0.9**t) / (square / (1 - 0.99**t)).sqrt()
        weight = weight - 0.1 * u @ direction @ v.T
        if t == 1:  # the rotated gradient is diagonal, so off it the first step follows rounding errors
            weight = layer.weight.detach().double()
    torch.testing.assert_close(layer.weight.double(), weight, atol=1e-3, rtol=0)


def test_soap_rotates_a_kernel_along_every_axis():
    """So its steps do not depend on the basis of any axis, as Adam's do."""
    torch.manual_seed(0)
    turns = [torch.linalg.qr(torch.randn(size, size)).Q for size in (3, 4, 2, 5)]
    gradients = torch.randn(8, 3, 4, 2, 5)

    def turn(kernel):
        return torch.einsum("abcd,ai,bj,ck,dl->ijkl", kernel, *turns)

    def moved(kind, gradients):
        kernel = torch.nn.ParameterList([torch.zeros(3, 4, 2, 5)])
        optimizer = Optimizer(kernel, kind)
        for gradient in gradients:
            optimizer.descend((kernel[0] * gradient).sum(), 0.1)
        return kernel[0].detach()

    gap = {
        kind: turn(moved(kind, gradients)) - moved(kind, map(turn, gradients)) for kind in ("soap", "adam")
    }
    assert gap["soap"].abs().max() < 0.005 and gap["adam"].abs().max() > 0.1


def test_frozen_weights_stay_and_sparse_gradients_count():
    torch.manual_seed(0)
    network = torch.nn.Sequential(torch.nn.Embedding(4, 3, sparse=True), torch.nn.Linear(3, 1))
    before = copy.deepcopy(network)
    network[1].requires_grad_(False)
    Optimizer(network, "soap").descend(network(torch.tensor([2])).sum(), 0.1)
    assert torch.equal(network[1].weight, before[1].weight)
    assert network(torch.tensor([2])) < before(torch.tensor([2])) - 0.01


def test_following_averages_statistics_and_copies_counts_and_masks():
    follower, leader = torch.nn.BatchNorm1d(1, momentum=1.0), torch.nn.BatchNorm1d(1, momentum=1.0)
    for module in (follower, leader):
        module.register_buffer("mask", torch.tensor([0.0, -torch.inf]))
    leader(torch.tensor([[6.0], [10.0]]))
    follow(follower, leader, 0.25)
    assert (follower.running_mean, follower.num_batches_tracked) == (2, 1)
    assert follower.mask.tolist() == [0, -torch.inf]


@pytest.mark.parametrize("kind", ["adam", "soap"])
def test_a_lazy_step_is_the_step_of_the_rows_that_are_used(kind):
    torch.manual_seed(0)
    long, short, used = (
        torch.nn.Embedding(900, 6, sparse=True),
        torch.nn.Embedding(300, 6),
        torch.arange(300) * 3,
    )
    short.weight.data, before, target = long.weight.data[used], long.weight.data.clone(), torch.randn(300, 6)
    lazy, plain = (Optimizer(each, kind, optimism=2.0, weight_decay=0.1) for each in (long, short))
    lazy.is_lazy = True
    for _ in range(30):
        lazy.descend((long(used) - target).square().sum(), 0.02)
        plain.descend((short.weight - target).square().sum(), 0.02)
    torch.testing.assert_close(long.weight[used], short.weight, atol=1e-4, rtol=0)
    assert torch.equal(long.weight[1::3], before[1::3]) and not torch.equal(long.weight[0], before[0])


@pytest.mark.setting("whiten")
def test_whitening_finds_two_cards_that_match_among_hundreds_of_flags():
    left, usual = {}, torch.linspace(0, 1, 280).round() * 0.96 + 0.02
    for whiten in (False, True):
        torch.manual_seed(0)
        network = perceptron(304, (32,), 1, layer_norm=True)
        optimizer = Optimizer(network, "soap", whiten=whiten)
        for _ in range(120):
            one, other = torch.randint(12, (2, 256))
            other = torch.where(torch.rand(256) < 0.4, one, other)
            x = torch.cat(
                [torch.eye(12)[one], torch.eye(12)[other], (torch.rand(256, 280) < usual).float()], 1
            )
            left[whiten] = optimizer.descend(
                (network(x)[:, 0] - (one == other).float()).square().mean(), 0.01
            )
    assert left[True] < 0.02 and left[False] > 0.2  # a constant leaves 0.25
    assert (optimizer.centre_0.mean[24:] - usual).abs().mean() < 0.03


def test_a_whitened_step_moves_the_output_at_the_mean_input_by_the_bias_alone():
    torch.manual_seed(0)
    layer, inputs = torch.nn.Linear(30, 4), 5 + torch.randn(64, 30)
    optimizer, before = Optimizer(layer, "soap", whiten=True), layer(inputs.mean(0)).detach()
    optimizer.descend(layer(inputs).mean(0) @ torch.tensor([1.0, -2.0, 3.0, 0.5]), 0.01)
    moved = layer(inputs.mean(0)).detach() - before
    torch.testing.assert_close(moved, torch.tensor([-0.01, 0.01, -0.01, -0.01]), rtol=0, atol=1e-4)
