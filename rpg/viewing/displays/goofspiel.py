"""Goofspiel: the prize, the cards in hand, and the rounds so far."""

import re

import pyspiel

from rpg.viewing.displays.display import UNSEEN, Display, Row, decisions, text


class Goofspiel(Display):
    def __init__(self, game: pyspiel.Game) -> None:
        given = game.get_parameters()
        self._deck, self._private = range(1, given["num_cards"] + 1), given["imp_info"]
        self._players = game.num_players()

    def rows(self, state: pyspiel.State, seat: int) -> list[Row]:
        known = state.information_state_string(seat)
        prizes, winners, points = (
            re.findall(rf"{label}:(.*)", known)[0].split()
            for label in ("Point card sequence", "Win sequence", "Points")
        )
        rounds, rows = len(winners), []
        if not state.is_terminal():
            hand = [str(card) for card in self._deck if str(card) not in self._bids(state, seat, rounds)]
            rows += [Row("Prize", "cards", (prizes[rounds],)), Row("Hand", "cards", tuple(hand))]
        if rounds:
            rows.append(Row("Past prizes", "cards", tuple(prizes[:rounds])))
            for player in range(self._players):
                hidden = self._private and player != seat and not state.is_terminal()
                bids = (UNSEEN,) * rounds if hidden else self._bids(state, player, rounds)
                rows.append(Row("Own bids" if player == seat else f"Player {player} bid", "cards", bids))
            rows.append(text("Won by", ", ".join(f"player {w}" if int(w) >= 0 else "tie" for w in winners)))
            rows.append(text("Points", ", ".join(f"player {p}: {total}" for p, total in enumerate(points))))
        return rows

    def action(self, state: pyspiel.State, action: int) -> str:
        return f"Bid {action + 1}"

    def _bids(self, state: pyspiel.State, player: int, rounds: int) -> tuple[str, ...]:
        """In the finished rounds. The game itself plays a player's last card."""
        chosen = [action + 1 for mover, action in decisions(state) if mover == player]
        return tuple(map(str, [*chosen, *(card for card in self._deck if card not in chosen)][:rounds]))
