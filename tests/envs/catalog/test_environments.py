import copy
import io
import pickle
import random
import threading

import cloudpickle
import gymnasium
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.utils import EzPickle
from pettingzoo import ParallelEnv
from pettingzoo.classic import rps_v2
from pettingzoo.utils import parallel_to_aec
from support.environments import Cue, Survivors

import rpg
from agents.neural.registry import AGENTS
from envs.sampling import openspiel
from envs.sampling.scales import measure_scales
from rpg.cluster.parcels import pack

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

FORMS = {"parallel": Survivors, "turns": lambda: parallel_to_aec(Survivors()), "object": Survivors()}
QUIET = {"progress": False, "batch_episodes": 20}


@pytest.mark.parametrize("form", FORMS)
def test_uniform_play_earns_what_the_rules_say(form):
    found = rpg.evaluate("uniform", FORMS[form], against="uniform", episodes=600, progress=False)
    expected = [sum(right**rounds for rounds in (1, 2, 3)) for right in (1 / 3, 1 / 3, 1 / 2)]
    assert found["returns"] == pytest.approx(expected, abs=0.13)


@pytest.mark.parametrize(
    "name", ["tictactoe_v3:env", "rps_v2:env", "rps_v2:parallel_env", "leduc_holdem_v4:env"]
)
def test_pettingzoos_own_environments_play_as_they_do_by_themselves(name):
    game, rng = rpg.load_game(f"pettingzoo.classic.{name}"), random.Random(0)
    theirs = game.maker() if name.endswith(":env") else parallel_to_aec(game.maker())
    spiel, seeds = game.spiel.with_seed(5), np.random.default_rng(5)
    for state in [spiel.new_initial_state() for _ in range(10)]:
        theirs.reset(seed=int(seeds.integers(2**31)))
        earned = np.zeros(2)
        while not state.is_terminal():
            agent, seen = theirs.agent_selection, theirs.last()[0]
            assert theirs.possible_agents[state.current_player()] == agent
            if isinstance(seen, dict):
                assert state.legal_actions() == np.flatnonzero(seen["action_mask"]).tolist()
            row = seen["observation"].ravel() if isinstance(seen, dict) else np.eye(4)[seen]
            assert game.features([state])[0].tolist() == [*np.eye(2)[state.current_player()], *row]
            action = rng.choice(state.legal_actions())
            theirs.step(action)
            state = state.child(action)
            earned += [theirs.rewards[each] for each in theirs.possible_agents]
        assert state.returns() == earned.tolist()
        assert theirs.terminations[theirs.agent_selection] or theirs.truncations[theirs.agent_selection]


@pytest.mark.parametrize("agent", AGENTS)
def test_every_agent_trains(agent, tmp_path):
    result = rpg.train(Survivors, agent, episodes=40, out=tmp_path, store_megabytes=1, **QUIET)
    assert 120 <= result["steps"] <= 360


def test_it_is_learned_and_a_responder_finds_the_rest(tmp_path, monkeypatch):
    monkeypatch.setattr(openspiel, "_ENVIRONMENTS", 16)  # so that a batch is played in parts
    rpg.train(Survivors, "qpg", episodes=1200, hidden=[32], learning_rate=0.02, out=tmp_path, **QUIET)
    policy = rpg.load_policy(tmp_path, Survivors())
    assert policy.encoding.scales.max() == 600
    assert rpg.evaluate(policy, against="uniform", episodes=100, progress=False)["return"] > 2.5
    bound = rpg.evaluate(
        "uniform", Cue, approximate=True, responder_episodes=100, episodes=50, progress=False
    )
    assert bound["nash_conv_lower_bound"] <= 1.5 * bound["ci95"]  # nobody without memory does better
    with pytest.raises(rpg.InputError, match="a game that match"):
        rpg.load_policy(tmp_path, Survivors(prize=2.0))


def test_a_run_resumes_exactly(tmp_path):
    settings = {"episodes": 120, "history": 1, **QUIET}
    rpg.train(Survivors, out=tmp_path / "whole", **settings)
    rpg.train(Survivors, out=tmp_path / "parts", hooks=[lambda record: record.episodes >= 40], **settings)
    assert rpg.train(resume=tmp_path / "parts", game=Survivors, progress=False)["episodes"] == 120
    whole, parts = (rpg.load_policy(tmp_path / name, Survivors).network for name in ("whole", "parts"))
    assert all(one.equal(other) for one, other in zip(whole.parameters(), parts.parameters(), strict=True))


def test_the_commands_take_a_reference(cli, monkeypatch):
    game = "pettingzoo.classic.tictactoe_v3:env"
    assert cli("games", game, "--json").json["features"] == 2 + 18
    cli("train", "--game", game, "--episodes", 20, "--out", "run", "--json").json  # noqa: B018
    assert cli("eval", "run", "--against", "uniform").refused("--trust-code")
    assert "--approximate" in cli("eval", "run", "--trust-code", "--episodes", 4).err
    assert cli("eval", "run", "--trust-code", "--against", "uniform", "--episodes", 9, "--json").json["ci95"]
    monkeypatch.setattr("sys.stdin", io.StringIO("#4\n"))
    assert "action 8" in cli("play", "run", "--game", game, "--seat", 0).out


def test_episodes_do_not_share_an_environment():
    shared = Cue()
    game = rpg.load_game(lambda: shared)
    states = [game.spiel.new_initial_state() for _ in range(20)]
    cues = game.features(states)[:, 1:].argmax(axis=1).tolist()
    for _ in range(3):
        for state, cue in zip(states, cues, strict=True):
            state.apply_action(cue)
    assert len(set(cues)) == 3 and all(state.returns() == [1] for state in states)


def test_gymnasiums_own_environments_keep_their_masks_and_time_limits():
    taxi = next(name for name in gymnasium.registry if name.startswith("Taxi-"))
    game = rpg.load_game(gymnasium.make(taxi, max_episode_steps=7))
    for copied in (game, copy.deepcopy(game), pickle.loads(pickle.dumps(game))):
        state = copied.spiel.new_initial_state()
        assert len(state.legal_actions()) < 6 and copied.is_same(game)
        while not state.is_terminal():
            state.apply_action(state.legal_actions()[0])
        assert state.returns() == [-7]


def changed(**attributes):
    return type("Changed", (Cue,), attributes)


def test_an_action_of_several_parts_is_numbered():
    taken = []

    def step(self, action):
        taken.append(action.tolist())
        return 0, 0.0, True, False, {}

    game = rpg.load_game(changed(action_space=spaces.MultiDiscrete([2, 3], start=[1, 0]), step=step))
    game.spiel.new_initial_state().apply_action(5)
    assert game.num_actions == 6 and taken[-1] == [2, 2]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gymnasium.make("Pendulum-v1"), "continuous actions"),
        (changed(action_space=spaces.Text(3)), "cannot be numbered"),
        (changed(observation_space=spaces.Sequence(spaces.Discrete(2))), "no fixed size"),
        (changed(observation_space=spaces.Discrete(3)), "observed 3, which does not fit"),
        (changed(action_masks=lambda self: [0, 0, 0]), "allows nothing"),
        (changed(action_masks=lambda self: [1, 1]), "a mask of 2"),
        (changed(step=lambda self, action: (0, np.nan, True, False, {})), "NaN"),
    ],
)
def test_what_cannot_be_played_is_refused(make, words):
    with pytest.raises(rpg.InputError, match=words):
        rpg.load_game(make)


def test_an_environment_that_ignores_its_seed_is_reported(capsys):
    rpg.load_game(changed(step=lambda self, action: (0, random.random(), True, False, {})))
    assert "does not repeat itself" in capsys.readouterr().err


def showing(observation, space, **attributes):
    """An environment of one step."""
    return changed(
        observation_space=space,
        reset=lambda self, seed: (observation, {}),
        step=lambda self, action: (observation, 0.0, True, False, {}),
        **attributes,
    )


def test_a_feature_that_play_never_sets_takes_no_scale_from_its_neighbour():
    money_and_key = showing(np.float32([1000, 0]), spaces.Box(0, 1000, (2,)))
    assert measure_scales(rpg.load_game(money_and_key)).tolist() == [1, 1000, 1]


@pytest.mark.parametrize(
    ("space", "mask", "legal"),
    [
        (spaces.MultiDiscrete([2, 2]), [1, 0, 1, 1], [0, 1]),
        (spaces.MultiDiscrete([2, 3]), [0, 1, 1, 0, 1], [3, 5]),
        (spaces.MultiDiscrete([2, 3]), [0, 1, 1, 0, 1, 0], [1, 2, 4]),
        (spaces.MultiBinary(2), [1, 1, 0, 1], [1, 3]),
    ],
)
def test_action_masks_may_join_a_mask_for_each_part(space, mask, legal):
    make = showing(0, spaces.Discrete(1), action_space=space, action_masks=lambda self: mask)
    assert rpg.load_game(make).spiel.new_initial_state().legal_actions() == legal


@pytest.mark.parametrize(
    ("space", "inside", "outside"),
    [
        (spaces.MultiDiscrete([3, 3]), [2, 0], [3, 0]),
        (spaces.MultiDiscrete([3, 3], start=[0, 5]), [0, 7], [0, 4]),
        (spaces.Tuple([spaces.Discrete(2), spaces.Discrete(2)]), (0, 1), (0, -1)),
        (spaces.Dict(a=spaces.Discrete(2), b=spaces.Discrete(2)), {"a": 0, "b": 1}, {"a": 0, "b": -1}),
    ],
)
def test_every_part_of_an_observation_must_be_in_its_range(space, inside, outside):
    rpg.load_game(showing(inside, space))
    with pytest.raises(rpg.InputError, match="does not fit"):
        rpg.load_game(showing(outside, space))


def first_actions(game):
    """The legal ones, as the environment takes them."""
    state = game.spiel.new_initial_state()
    return [str(game.spiel.host.seats[0].actions[number]) for number in state.legal_actions()]


def with_info(actions, info, observation=0, space=None):
    def step(self, action):
        assert self.action_space.contains(action)
        return observation, 0.0, True, False, {}

    return changed(
        action_space=actions,
        observation_space=space or spaces.Discrete(1),
        reset=lambda self, seed: (observation, info),
        step=step,
    )


D, MD, MB = spaces.Discrete, spaces.MultiDiscrete, spaces.MultiBinary
NESTED = spaces.Dict(move=spaces.Tuple([D(2, start=5), MD([2, 3])]), say=D(2))


@pytest.mark.parametrize(
    ("space", "mask", "legal"),
    [
        (MD([2, 2]), [[1, 0], [0, 1]], ["[0 1]"]),
        (MD([2, 2]), [0, 0, 1, 0], ["[1 0]"]),
        (MD([2, 3]), (np.int8([0, 1]), np.int8([1, 0, 1])), ["[1 0]", "[1 2]"]),
        (MD([2, 3]), [0, 1, 1, 0, 1], ["[1 0]", "[1 2]"]),
        (MD([2, 3]), np.int8([[0, 1, 0], [1, 0, 0]]), ["[0 1]", "[1 0]"]),
        (MD([3, 3]), np.int8([[0, 1, 0], [1, 0, 1]]), ["[1 0]", "[1 2]"]),
        (MD([3, 3]), np.eye(3).tolist(), ["[0 0]", "[1 1]", "[2 2]"]),
        (MD([[2], [3]]), (([0, 1],), ([0, 0, 1],)), ["[[1]\n [2]]"]),
        (MB(3), np.int8([1, 2, 0]), ["[1 0 0]", "[1 1 0]"]),
        (MB(2), [[0, 1], [1, 0]], ["[1 0]"]),
        (D(4), np.int8([[0, 1], [1, 0]]), ["1", "2"]),
        (spaces.Tuple([D(2), D(2)]), ([0, 1], None), ["(1, 0)", "(1, 1)"]),
        (spaces.Dict(a=D(2), b=D(2)), {"b": [1, 0], "a": [0, 1]}, ["{'a': 1, 'b': 0}"]),
        (
            NESTED,
            {"move": ([0, 1], ([1, 0], [0, 0, 1])), "say": [0, 1]},
            ["{'move': (6, array([0, 2])), 'say': 1}"],
        ),
    ],
)
def test_a_mask_is_read_in_every_form_that_has_one_reading(space, mask, legal):
    assert first_actions(rpg.load_game(with_info(space, {"action_mask": mask}))) == legal


@pytest.mark.parametrize(
    ("space", "mask", "words"),
    [
        (MD([2, 2]), [0, 1, 1, 0], "could be one mask over all actions or a mask for each part"),
        (MD([2, 2]), np.int8([[0, 1], [1, 0]]), "could be"),
        (spaces.Tuple([D(3), MD([2, 2])]), ([1, 1, 1], [0, 1, 1, 0]), "could be"),
        (MB(3), np.int8([1, 0, 1]), "could be"),
        (MD([3, 2]), np.int8([[1, 0, 1], [0, 1, 0]]), "does not fit"),
        (D(3), [0, -np.inf, 0], "does not fit"),
        (D(3), [0, 1, 2], "does not fit"),
        (D(3), {"a": [1, 1, 1]}, "does not fit"),
        (NESTED, {"shout": [0, 1]}, "does not fit"),
        (MD([2, 3]), ([1, 1], [0, 0, 0]), "allows nothing"),
    ],
)
def test_a_mask_with_two_readings_or_none_is_refused(space, mask, words):
    with pytest.raises(rpg.InputError, match=words):
        rpg.load_game(with_info(space, {"action_mask": mask}))


def test_nested_actions_are_numbered_once_each():
    game = rpg.load_game(with_info(NESTED, {}))
    assert len(set(first_actions(game))) == game.num_actions == 24
    assert first_actions(game)[1] == "{'move': (5, array([0, 0])), 'say': 1}"


@pytest.mark.parametrize(
    ("space", "seen", "legal", "row"),
    [
        (spaces.Dict(mask=MB(3), obs=D(2)), {"obs": 1, "mask": [0, 0, 1]}, ["2"], [0, 0, 1, 0, 1]),
        (D(2), {"agent_id": "a", "obs": 1, "mask": [True, False, True]}, ["0", "2"], [0, 1]),
        (MD([2, 2]), {"observation": (0, 1), "action_mask": [0, 1, 0]}, ["1"], [1, 0, 0, 1]),
        (spaces.Dict(eye=D(1), mask=MB(2)), {"eye": 0, "mask": [0, 1]}, ["0", "1", "2"], [1, 0, 1]),
        (spaces.Text(3, charset="cab"), "ca", ["0", "1", "2"], [2, 0, 3]),
        (spaces.Tuple([spaces.Box(0, 1), spaces.Text(1)]), ([0.5], "1"), ["0", "1", "2"], [0.5, 1]),
    ],
)
def test_observations_of_other_libraries_forms(space, seen, legal, row):
    game = rpg.load_game(with_info(D(3), {}, seen, space))
    state = game.spiel.new_initial_state()
    assert first_actions(game) == legal and game.features([state])[0, 1:].tolist() == row
    assert state.observation_string(0)


class Bids(ParallelEnv):
    """Each agent is paid the sum of its action's parts."""

    metadata, possible_agents, render_mode = {"name": "bids"}, ["a", "b"], None
    masks = {"a": ([0, 1], [1, 0]), "b": ([0, 1], [0, 1])}  # noqa: RUF012

    def action_space(self, agent):
        return spaces.Tuple([D(2), D(2)])

    def observation_space(self, agent):
        return D(1)

    def reset(self, seed=None, options=None):
        self.agents = ["a", "b"]
        return {"a": 0, "b": 0}, {agent: self.info(agent) for agent in self.agents}

    def info(self, agent):
        return {}

    def step(self, actions):
        self.agents, paid = [], {agent: sum(action) for agent, action in actions.items()}
        return {"a": 0, "b": 0}, paid, {"a": True, "b": True}, {"a": False, "b": False}, {"a": {}, "b": {}}


@pytest.mark.parametrize(
    ("method", "form"),
    [
        ({"info": lambda self, agent: {"action_mask": self.masks[agent]}}, parallel_to_aec),
        ({"info": lambda self, agent: {"mask": self.masks[agent]}}, None),
        ({"action_masks": lambda self, agent: self.masks[agent]}, None),
        ({"action_masks": lambda self: self.masks}, None),
    ],
)
def test_each_agent_of_pettingzoo_has_its_own_mask_for_each_part(method, form):
    env = type("Masked", (Bids,), method)()
    found = rpg.evaluate("uniform", form(env) if form else env, against="uniform", episodes=8, progress=False)
    assert found["returns"] == [1, 2]


def play_first_actions(game):
    state = game.spiel.new_initial_state()
    while not state.is_terminal():
        state.apply_action(state.legal_actions()[0])
    return state


@pytest.mark.parametrize("make", [rps_v2.env, rps_v2.raw_env, rps_v2.parallel_env])
def test_an_ez_pickled_environment_keeps_a_later_change(make, capsys):
    env = make()
    env.unwrapped.max_cycles = 1
    for game in (rpg.load_game(env), rpg.load_game(lambda: env)):
        for copied in (game, pickle.loads(pickle.dumps(game))):
            assert len(play_first_actions(copied).history()) == 2
    assert not capsys.readouterr().err and not game.is_same(rpg.load_game(make()))


class Engine:
    def __init__(self):
        self.lock, self.prizes = threading.Lock(), [1.0]
        self.sprites = {threading.Lock(): "as in pygame's groups"}


class Machine(gymnasium.Env, EzPickle):
    """It pays at each of two steps, and holds what cannot be copied."""

    observation_space = action_space = D(1)

    def __init__(self):
        EzPickle.__init__(self)
        self.engine, self.body, self.pay = Engine(), None, lambda: self.engine.prizes[0] * self.steps

    def reset(self, seed=None, options=None):
        self.steps, self.body = 0, threading.Lock()
        return 0, {}

    def step(self, action):
        self.steps += 1
        return 0, self.pay(), self.steps == 2, False, {}


@pytest.mark.parametrize(
    ("change", "paid"),
    [
        (lambda env: None, 3),
        (lambda env: env.reset(), 3),
        (lambda env: env.engine.prizes.insert(0, 5.0), 15),
        (lambda env: setattr(env, "pay", lambda: 10 * env.steps), 30),
        (lambda env: setattr(env, "pay", lambda: env.engine.lock.locked() - 1), -2),
    ],
)
def test_a_change_is_kept_beside_parts_that_cannot_be_copied(change, paid):
    env = gymnasium.wrappers.TimeLimit(Machine(), 9)
    change(env.unwrapped)
    game = rpg.load_game(env)
    for copied in (game, pickle.loads(cloudpickle.dumps(game))):
        states = [copied.spiel.new_initial_state() for _ in range(2)]
        for state in states * 2:
            state.apply_action(0)
        assert [state.returns() for state in states] == [[paid]] * 2


def test_what_no_copy_could_keep_is_refused():
    env = Machine()
    env.engine.log = threading.Lock()
    with pytest.raises(rpg.InputError, match=r"its engine\.log was changed.*Give a function"):
        rpg.load_game(env)

    class Connected(Machine):
        opened = iter(range(99))

        def __init__(self):
            super().__init__()
            self.handle = next(self.opened)

    with pytest.raises(rpg.InputError, match="its handle is different in each"):
        rpg.load_game(Connected())


def test_a_sweep_sends_a_changed_environment_as_it_is():
    env = rps_v2.env()
    env.unwrapped.max_cycles = 1
    _, sent = pickle.loads(pack({"game": lambda: env}))
    assert len(play_first_actions(rpg.load_game(sent["game"])).history()) == 2
