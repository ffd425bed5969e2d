"""Our games as Gymnasium's and PettingZoo's environments."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from envs.errors import require
from envs.game import GameLike, load_game
from envs.interop.bots import Bots
from envs.interop.gym_env import SeatEnv
from rpg.evaluation.matches import as_player
from rpg.players.loading import PolicyLike
from rpg.players.opponents import load_opponent, open_seats
from rpg.players.policy import Policy
from rpg.runs.code import Code, opens_runs

if TYPE_CHECKING:
    from envs.interop.aec_env import TurnEnv


@opens_runs
def make_gym_env(
    game: GameLike,
    opponent: PolicyLike | Bots = "uniform",
    *,
    seat: int | None = 0,
    render_mode: str | None = None,
    network: Code | None = None,
    agent: Code | None = None,
    trust_code: bool = False,
) -> SeatEnv:
    """One seat against `opponent`, which is anything that `rpg.evaluate` takes as `against`.

    `seat=None` draws a seat at each reset. Legal actions are in info["action_mask"] and `action_masks()`,
    and an illegal one raises `InputError`.
    """
    loaded = load_game(game)
    others = load_opponent(opponent, loaded)
    moving = as_player(others) if isinstance(others, Policy) else others
    return SeatEnv(loaded, moving, open_seats(others), seat, render_mode)


def make_aec_env(game: GameLike, *, render_mode: str | None = None) -> "TurnEnv":
    """Every seat, for PettingZoo. An illegal action raises `InputError`."""
    require(find_spec("pettingzoo"), "make_aec_env needs PettingZoo. Install it: pip install pettingzoo")
    from envs.interop.aec_env import TurnEnv

    return TurnEnv(load_game(game), render_mode)
