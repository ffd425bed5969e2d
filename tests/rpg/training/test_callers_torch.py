"""A result depends on its seed, and not on what the caller or another thread does with torch."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import count

import numpy as np
import pytest
import torch
from torch import nn
from torch.utils.checkpoint import checkpoint

import rpg
from agents.torch_state import plain_torch, seeded
from rpg.runs.checkpoints.format import load_checkpoint

SHORT = {"episodes": 120, "batch_episodes": 40, "hidden": [32], "against": "none", "progress": False}
_numbers = count()


def dropping(spec):
    return nn.Sequential(nn.Linear(spec.inputs, 32), nn.Dropout(0.3), nn.Linear(32, spec.outputs))


class Noisy(rpg.agents.QPG):
    def loss(self, logits, rows):
        return super().loss(logits + 0.1 * torch.randn(logits.shape), rows)


def arrays_of(result):
    return {key: array.tobytes() for key, array in load_checkpoint(result["run"]).state.items()}


def test_a_thread_draws_what_torch_would_after_seeding():
    def draws():
        x, kinds = torch.ones(5, 4, requires_grad=True), torch.distributions
        again = checkpoint(nn.Dropout(), x, use_reentrant=False)  # replays its draws by setting the state
        found = [
            *(nn.Linear(3, 4).weight, nn.LSTM(4, 3, 2, dropout=0.5)(x)[0], nn.RReLU()(-x)),
            *(torch.rand(3), torch.randn_like(x), torch.randint(9, (4,)), torch.randperm(9)),
            *(torch.multinomial(x, 2), torch.poisson(x), kinds.Beta(x, x).rsample()),
            *(
                torch.rand(3, generator=torch.Generator().manual_seed(1)),
                *torch.autograd.grad(again.sum(), x),
            ),
        ]
        torch.manual_seed(4)
        return [*found, torch.rand(2)]

    torch.manual_seed(3)
    expected = draws()
    before = torch.manual_seed(9).get_state()
    with seeded(3):
        torch.testing.assert_close(draws(), expected, rtol=0, atol=0)
    assert torch.equal(torch.get_rng_state(), before)


def test_runs_in_threads_give_what_they_give_alone_and_leave_the_callers_draws_alone(tmp_path):
    def train(options, hooks=()):
        out = tmp_path / str(next(_numbers))
        return arrays_of(rpg.train("kuhn_poker", out=out, hooks=hooks, **SHORT, **options))

    runs = [{"agent": Noisy, "network": dropping, "seed": 1}, {"agent": "rpg", "seed": 2}]
    alone, meeting, drawn = list(map(train, runs)), threading.Barrier(3, timeout=60), []

    def meet(record):
        if record.updates <= 2:
            meeting.wait()

    torch.manual_seed(5)
    with ThreadPoolExecutor(2) as pool:
        together = [pool.submit(train, options, [meet]) for options in runs]
        for _ in range(2):
            drawn.append(torch.rand(1))
            meeting.wait()
    assert [each.result() for each in together] == alone
    drawn.append(torch.rand(1))
    assert torch.equal(torch.cat(drawn), torch.rand(3, generator=torch.Generator().manual_seed(5)))


@contextmanager
def setting(read, write, value):
    before = read()
    write(value)
    try:
        yield
    finally:
        write(before)


MODES = {
    "no_grad": torch.no_grad,
    "inference_mode": torch.inference_mode,
    "autocast": partial(torch.autocast, "cpu"),
    "float64": partial(setting, torch.get_default_dtype, torch.set_default_dtype, torch.float64),
    "device": partial(torch.device, "meta"),
    "precision": partial(
        setting, torch.get_float32_matmul_precision, torch.set_float32_matmul_precision, "medium"
    ),
}


def callers_state():
    new, grad = torch.empty(0), (torch.is_grad_enabled(), torch.is_inference_mode_enabled())
    others = torch.is_autocast_enabled("cpu"), torch.get_float32_matmul_precision(), torch.get_num_threads()
    return new.dtype, new.device, grad, others, torch.get_rng_state().numpy().tobytes()


def every_use_of_torch(folder):
    trained = rpg.train("kuhn_poker", Noisy, network=dropping, out=folder / "own", **SHORT)
    resumed = rpg.train(agent=Noisy, network=dropping, resume=trained["run"], episodes=160, progress=False)
    policy = rpg.load_policy(trained["run"], network=dropping)
    few = {"approximate": True, "responder_episodes": 20, "episodes": 10, "progress": False}
    response = rpg.best_response(policy, out=folder / "response", **few)
    stock = rpg.train("kuhn_poker", out=folder / "stock", **SHORT)
    rpg.export(policy, format="onnx", out=folder / "model.onnx")
    small = {"updates": 2, "horizon": 3, "batch": 2, "hidden": 4, "progress": False}
    meta = rpg.meta_train("rps", "nprm", out=folder / "meta", **small)
    design = (learner := rpg.meta.load_learner(meta["run"])).network.design
    minimizer = learner.minimizer(context=np.zeros(design.features))
    minimizer.observe_utility(np.arange(3.0))
    return [
        *map(arrays_of, (resumed, stock, meta)),
        policy.action_probabilities(policy.game.spiel.new_initial_state().child(0).child(1)),
        rpg.evaluate(policy, **few)["responder_values"],
        response["returns"],
        (folder / "model.onnx").read_bytes(),
        rpg.meta_eval(meta["run"], steps=3, games=2, progress=False)["curves"],
        minimizer.next_strategy().tolist(),
    ]


@pytest.fixture(scope="module")
def plain_results(tmp_path_factory):
    return every_use_of_torch(tmp_path_factory.mktemp("plain"))


@pytest.mark.parametrize("modes", ["no_grad autocast precision", "inference_mode float64 device"])
def test_a_callers_modes_change_no_result_and_come_back(modes, plain_results, tmp_path):
    with ExitStack() as entered:
        for mode in modes.split():
            entered.enter_context(MODES[mode]())
        before = callers_state()
        assert every_use_of_torch(tmp_path) == plain_results
        assert callers_state() == before


def test_the_callers_settings_come_back_when_the_last_of_overlapping_calls_ends():
    first, second = plain_torch(), plain_torch()
    with MODES["float64"](), MODES["precision"]():
        first.__enter__(), second.__enter__()
        first.__exit__(None, None, None)
        assert (torch.get_default_dtype(), torch.get_float32_matmul_precision()) == (torch.float32, "highest")
        second.__exit__(None, None, None)
        assert (torch.get_default_dtype(), torch.get_float32_matmul_precision()) == (torch.float64, "medium")
