"""Who sits where."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from envs.errors import require
from envs.sampling.draws import derive_seed
from envs.sampling.player import Player
from envs.sampling.teams import sides

Seating = Mapping[int, Player]

EVERY_SEAT = "Give a player for each seat, as a list or as a function of the seat."


class Table(NamedTuple):
    """Episodes that share a seating, so that they can be played together."""

    seating: Seating
    episodes: int
    seed: int


class Lineup(Protocol):
    def tables(self, episodes: int, seed: int) -> list[Table]: ...


@dataclass(frozen=True)
class Fixed:
    """Self-play, teams or a match."""

    seating: Seating

    def tables(self, episodes: int, seed: int) -> list[Table]:
        return [Table(self.seating, episodes, seed)]


@dataclass(frozen=True)
class Rotation:
    """`player` takes each of `seats` equally often, and `opponent` all the others."""

    player: Player
    opponent: Player
    seats: list[int]

    def tables(self, episodes: int, seed: int) -> list[Table]:
        count = len(self.seats)
        return [
            Table(seating(self.opponent, [seat], self.player), share, derive_seed(seed, seat))
            for index, seat in enumerate(self.seats)
            if (share := (episodes + (index + seed) % count) // count)
        ]


def seating(opponent: Player, side: Iterable[int], player: Player) -> Seating:
    return {**opponent.seated, **{seat: player.seated[seat] for seat in side}}


def open_sides(opponent: Player, player: Player, *, alone: bool = False) -> list[list[int]]:
    """The teams that the player can fill against the opponent. Failing any, its single seats."""
    everyone, others, own = set(range(opponent.game.num_players)), set(opponent.seated), set(player.seated)
    whole = [] if alone else [x for x in sides(opponent.game) if everyone - others <= set(x) <= own]
    return whole or [[seat] for seat in open_seats(opponent, player)]


def open_seats(opponent: Player, player: Player | None = None) -> list[int]:
    """Those from which one can play against the opponent, since it fills all the others."""
    everyone, filled = set(range(opponent.game.num_players)), set(opponent.seated)
    seats = [seat for seat in sorted(everyone) if everyone - {seat} <= filled]
    require(seats, f"The opponent plays only seats {sorted(filled)}. {EVERY_SEAT}")
    own = [seat for seat in seats if player is None or seat in player.seated]
    require(own, f"The opponent leaves only seats {seats} open, and the policy plays none. {EVERY_SEAT}")
    return own


def require_every_seat(player: Player) -> Player:
    filled = sorted(player.seated)
    require(len(filled) == player.game.num_players, f"The policy plays only seats {filled}. {EVERY_SEAT}")
    return player


def distinct_players(seated: Iterable[Player]) -> list[Player]:
    """One that has several seats is asked once for all of them."""
    return list({id(player): player for player in seated}.values())
