"""Our games as Gymnasium's and PettingZoo's environments."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

from envs.errors import require
from envs.game import GameLike, load_game
from envs.interop.gym_env import SeatEnv
from rpg.players.loading import PolicyLike, load_player
from rpg.runs.code import Code, opens_runs

if TYPE_CHECKING:
    from envs.interop.aec_env import TurnEnv


@opens_runs
def make_gym_env(
    game: GameLike,
    opponent: PolicyLike = "uniform",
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
    return SeatEnv(load_player(opponent, load_game(game)), seat, render_mode)


def make_aec_env(game: GameLike, *, render_mode: str | None = None) -> "TurnEnv":
    """Every seat, for PettingZoo. An illegal action raises `InputError`."""
    require(find_spec("pettingzoo"), "make_aec_env needs PettingZoo. Install it: pip install pettingzoo")
    from envs.interop.aec_env import TurnEnv

    return TurnEnv(load_game(game), render_mode)
