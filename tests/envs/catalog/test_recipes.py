import copy
import pickle

import numpy as np
import pyspiel
import pytest
from support.matrices import SKEWED, WRAPPINGS, as_efg
from support.user_game import Guess

import rpg
from envs.sampling.survey import seeded

COPIES = [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))]
GAMES = {
    **{name: make(SKEWED) for name, make in WRAPPINGS.items()},
    "three players": pyspiel.create_tensor_game(list(np.arange(36.0).reshape(3, 2, 3, 2))),
    "string": "goofspiel(imp_info=True,num_cards=3)",
    "named": "leduc_5",
    "python": "python_kuhn_poker",
    "wrapper": pyspiel.load_game("misere(game=kuhn_poker())"),
    "object": Guess(),
    "class": Guess,
}


@pytest.mark.parametrize("given", GAMES.values(), ids=GAMES)
def test_a_game_and_its_policies_survive_copying(given):
    policy = rpg.load_policy("cfr:2", given)
    for make in COPIES:
        for again in (make(policy), make(policy.to_openspiel())):
            assert rpg.evaluate(again) == rpg.evaluate(policy)
        assert make(policy.game).is_same(policy.game)


def test_a_file_game_and_a_network_survive_copying(tmp_path):
    (tmp_path / "g.csv").write_text("9,0\n0,1\n")
    for number, game in enumerate([tmp_path / "g.csv", "universal_poker(numRanks=2,numSuits=2)"]):
        run = rpg.train(game, episodes=300, out=tmp_path / str(number), against="none", progress=False)["run"]
        policy = rpg.load_policy(run)
        for make in COPIES:
            assert np.array_equal(make(policy).strategy(), policy.strategy())


def test_a_bot_without_a_tree_survives_copying():
    policy = rpg.load_policy("mccfr:50", rpg.load_game("kuhn_poker", max_nodes=1))
    state = policy.game.spiel.new_initial_state().child(0).child(1)
    for make in COPIES:
        assert make(policy).action_probabilities(state) == policy.action_probabilities(state)
        assert make(policy.to_bot(0)).get_policy(state) == policy.to_bot(0).get_policy(state)


def test_a_game_whose_rules_cannot_be_read_back_says_so():
    with pytest.raises(pickle.PicklingError, match="cannot tell the rules"):
        pickle.dumps(rpg.load_game(as_efg(SKEWED)))


@pytest.mark.parametrize(
    "game", ["leduc_poker", "negotiation", GAMES["string"], GAMES["repeated"], Guess()], ids=str
)
@pytest.mark.parametrize("make", COPIES, ids=["deepcopy", "pickle"])
def test_a_copied_environment_goes_on_as_the_original_does(game, make):
    def seat_steps(env):
        for _ in range(12):
            observation, reward, over, _, _ = env.step(env.action_space.sample())
            yield observation.tolist(), reward
            if over:
                env.reset()

    def turns(env):
        for agent in env.agent_iter():
            observation, reward, over, _, _ = env.last()
            yield agent, observation["observation"].tolist(), reward
            env.step(None if over else observation["action_mask"].argmax())

    seat, everyone = rpg.make_gym_env(game), rpg.make_aec_env(game)
    seat.action_space.seed(0)
    for env, play in ((make(seat), seat_steps), (make(everyone), turns)):
        env.reset(seed=3)
        again = make(env)
        assert list(play(again)) == list(play(env))


def test_a_copy_of_a_game_from_a_function_still_takes_a_seed():
    game = pickle.loads(pickle.dumps(rpg.load_game(lambda: pyspiel.load_game("negotiation"))))
    deals = [str(seeded(game, seed).new_initial_state().child(0)) for seed in (0, 1, 0)]
    assert deals[0] == deals[2] != deals[1]
