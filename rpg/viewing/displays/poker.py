"""Poker: hands, the board and the pot, and checks, bets and folds by the names that players give them."""

import re
from abc import abstractmethod
from itertools import groupby
from typing import NamedTuple

import pyspiel

from envs.native.poker.cards import RANKS
from envs.tree.tree import CHANCE
from rpg.viewing.displays.display import Display, Row, chance_outcomes, decisions, text
from rpg.viewing.moves import Move

SUITS = "♣♦♥♠"


class _Betting(NamedTuple):
    names: tuple[str, ...]  # of the players' actions so far
    stakes: list[int]  # each player's chips in the pot
    folded: frozenset[int]


class Poker(Display):
    """Each player in turn is dealt `hole_cards`, and all later cards go to the board."""

    hole_cards = 1
    fixed_board: tuple[str, ...] = ()  # the cards that lie there before any are dealt
    sized_bets = False  # whether a player chooses how much to bet

    def __init__(self, game: pyspiel.Game) -> None:
        self.game, self.players = game, game.num_players()
        self._lines: dict[tuple[tuple[int, int], ...], _Betting] = {}

    @abstractmethod
    def card(self, outcome: int) -> str: ...

    @abstractmethod
    def stakes(self, state: pyspiel.State) -> list[int]: ...

    def stack(self, state: pyspiel.State, player: int) -> int | None:
        """The chips that the player has left, if they can run out."""
        return None

    def round(self, state: pyspiel.State) -> int:
        """A number that changes when a betting round begins."""
        return len(chance_outcomes(state))

    def rows(self, state: pyspiel.State, seat: int) -> list[Row]:
        dealt, betting = chance_outcomes(state), self._betting(state)

        def hand(label: str, player: int) -> Row:
            return Row(label, "cards", self._cards(dealt[player * self.hole_cards :][: self.hole_cards]))

        rows = [hand("Hand", seat)]
        deals = [move.name or "" for move in self.moves(state, seat) if move.mover == CHANCE]
        if board := (*self.fixed_board, *" ".join(deals).split()):
            rows.append(Row("Board", "cards", board))
        left = [player for player in range(self.players) if player not in betting.folded]
        if state.is_terminal() and len(left) > 1:
            rows += [hand(f"Player {player} shows", player) for player in left if player != seat]
        rows.append(text("Pot", sum(betting.stakes)))
        if state.is_terminal():
            return rows
        owed = max(betting.stakes) - betting.stakes[seat]
        if (stack := self.stack(state, seat)) is not None:
            rows.append(text("Stack", stack))
            owed = min(owed, stack)
        return [*rows, text("To call", owed)] if owed else rows

    def moves(self, state: pyspiel.State, seat: int) -> list[Move]:
        names, moves = iter(self._betting(state).names), []
        after_deal = state.full_history()[self.players * self.hole_cards :]
        for is_deal, run in groupby(after_deal, lambda move: move.player < 0):
            if is_deal:
                moves.append(Move(CHANCE, " ".join(self._cards([move.action for move in run]))))
            else:
                moves += [Move(move.player, next(names)) for move in run]
        return moves

    def action(self, state: pyspiel.State, action: int) -> str:
        return self._betting(state.child(action)).names[-1]

    def _cards(self, outcomes: list[int]) -> tuple[str, ...]:
        """From high to low, since the order within a deal means nothing."""
        return tuple(map(self.card, sorted(outcomes, reverse=True)))

    def _betting(self, state: pyspiel.State) -> _Betting:
        """It is the same whatever the cards, so each line is replayed once."""
        line = tuple(decisions(state))
        if line not in self._lines:
            self._lines[line] = self._replay(state.history())
        return self._lines[line]

    def _replay(self, history: list[int]) -> _Betting:
        """An action is named by the chips that it moves. As at a table, a size counts those of its round."""
        state, folded = self.game.new_initial_state(), set()
        names: list[str] = []
        stakes = self.stakes(state)
        # The stake before this round's bets. Blinds are bets, though in a limit game equal ones are antes.
        level, now = 0 if self.sized_bets else min(stakes), self.round(state)
        for action in history:
            if now != (now := self.round(state)):
                level = max(stakes)
            player, before = state.current_player(), stakes
            state.apply_action(action)
            if player < 0:
                continue
            stakes = self.stakes(state)
            if stakes[player] > max(before):
                name = "Raise" if max(before) > level else "Bet"
                size = f" to {stakes[player] - level}" if name == "Raise" else f" {stakes[player] - level}"
                names.append(name + size if self.sized_bets else name)
            elif stakes[player] > before[player]:
                names.append("Call")
            elif stakes[player] == max(before):
                names.append("Check")
            else:
                names.append("Fold")
                folded.add(player)
        return _Betting(tuple(names), stakes, frozenset(folded))


def _top_ranks(count: int) -> str:
    """Small decks end at the king."""
    return RANKS[:-1][-count:]


class Kuhn(Poker):
    """Its actions keep their usual names, pass and bet."""

    def card(self, outcome: int) -> str:
        return _top_ranks(self.players + 1)[outcome]

    def stakes(self, state: pyspiel.State) -> list[int]:
        return [1 + ((player, 1) in decisions(state)) for player in range(self.players)]

    def _replay(self, history: list[int]) -> _Betting:
        names = tuple(("Pass", "Bet")[action] for action in history[self.players :])
        return super()._replay(history)._replace(names=names)


class Leduc(Poker):
    def card(self, outcome: int) -> str:
        ranks = _top_ranks(self.players + 1)
        if self.game.get_parameters()["suit_isomorphism"]:
            return ranks[outcome]
        return ranks[outcome // 2] + "♥♠"[outcome % 2]

    def stakes(self, state: pyspiel.State) -> list[int]:
        return _numbers(r"\[Ante: (.*?)\]", state.observation_string(0))


class RankedLeduc(Poker):
    """Our own Leduc, which deals ranks."""

    def card(self, outcome: int) -> str:
        return _top_ranks(self.game.ranks)[outcome]

    def stakes(self, state: pyspiel.State) -> list[int]:
        stakes = [1, 1]
        for letters, bet in zip(state.hand.rounds, self.game.bets, strict=True):
            for turn, letter in enumerate(letters):
                if letter != "f":
                    stakes[turn % 2] = max(stakes) + bet * (letter == "r")
        return stakes


class Holdem(Poker):
    def __init__(self, game: pyspiel.Game) -> None:
        super().__init__(game)
        given = game.get_parameters()
        self.hole_cards, self.suits, self.ranks = given["numHoleCards"], given["numSuits"], given["numRanks"]
        self.sized_bets = given["betting"] != "limit"
        names = given["boardCards"].translate(str.maketrans("cdhs", SUITS))
        deck = self._cards(list(range(self.suits * self.ranks)))
        self.fixed_board = tuple(card for card in deck if card in names)

    def card(self, outcome: int) -> str:
        rank, suit = divmod(outcome, self.suits)
        return RANKS[rank] + SUITS[suit]

    def stakes(self, state: pyspiel.State) -> list[int]:
        return _numbers(r"\[PlayerContribution: (.*?)\]", state.observation_string(0))

    def stack(self, state: pyspiel.State, player: int) -> int | None:
        return _numbers(r"\[Money: (.*?)\]", state.observation_string(0))[player] if self.sized_bets else None

    def round(self, state: pyspiel.State) -> int:
        """A round may deal no cards."""
        return _numbers(r"\[Round (.*?)\]", state.observation_string(0))[0]


def holdem(game: pyspiel.Game) -> Holdem | None:
    """None for the subgames that OpenSpiel does not play as poker is played."""
    given = game.get_parameters()
    blinds, board = (list(map(int, given[key].split())) for key in ("blind", "numBoardCards"))
    is_plain = (
        not given["handReaches"]  # then all hands are one chance outcome
        and given["potSize"] in (0, given["numPlayers"] * max(blinds))  # else a call can take chips back
        and len(given["boardCards"]) <= 2 * sum(board[: given["numRounds"]])
    )
    return Holdem(game) if is_plain else None


def _numbers(pattern: str, observation: str) -> list[int]:
    return [int(word) for word in re.findall(pattern, observation)[0].split()]
