"""A user's simulator as an OpenSpiel game, so that it gets a tree, a check and all that any game does."""

import math

import numpy as np
import pyspiel

from envs.arrays import Singles
from envs.errors import InputError, require
from envs.simulator import CHANCE, ENDED, Simulator, States

_LONGEST = 10_000  # OpenSpiel wants a length, and a simulator states none
_NOT_A_SEAT = {CHANCE: int(pyspiel.PlayerId.CHANCE), ENDED: int(pyspiel.PlayerId.TERMINAL)}


class SimulatedGame(pyspiel.Game):
    def __init__(self, simulator: Simulator) -> None:
        kinds, name, players = pyspiel.GameType, type(simulator).__name__, simulator.num_players
        kind = kinds(
            short_name=name,
            long_name=name,
            dynamics=kinds.Dynamics.SEQUENTIAL,
            chance_mode=kinds.ChanceMode.EXPLICIT_STOCHASTIC,
            information=kinds.Information.IMPERFECT_INFORMATION,
            utility=kinds.Utility.ZERO_SUM if simulator.zero_sum else kinds.Utility.GENERAL_SUM,
            reward_model=kinds.RewardModel.REWARDS if simulator.has_rewards else kinds.RewardModel.TERMINAL,
            max_num_players=players,
            min_num_players=players,
            provides_information_state_string=True,
            provides_information_state_tensor=True,
            provides_observation_string=False,
            provides_observation_tensor=False,
            default_loadable=False,
        )
        first = simulator.start(np.zeros((1, len(simulator.deal_sizes)), np.int64))
        require(
            isinstance(first, np.ndarray) and first.dtype != object and len(first) == 1,
            f"{name}.start must give an array of numbers with a row for each deal.",
        )
        legal = simulator.legal(first)
        require(
            getattr(legal, "dtype", None) == np.bool_ and legal.ndim == 2,
            f"{name}.legal must give an array of booleans, with a row for each state.",
        )
        sizes = legal.shape[1], max(simulator.deal_sizes, default=0), players
        total = 0.0 if simulator.zero_sum else None
        super().__init__(kind, pyspiel.GameInfo(*sizes, -math.inf, math.inf, total, _LONGEST), {})
        self.simulator, self.symmetries = simulator, simulator.symmetries

    def new_initial_state(self) -> "SimulatedState":
        return SimulatedState(self)


class SimulatedState(pyspiel.State):
    """`rows` holds the one state, once the deal is whole."""

    def __init__(self, game: SimulatedGame) -> None:
        super().__init__(game)
        self.deal: list[int] = []
        self.rows: States = np.zeros(0)
        self.mover = _NOT_A_SEAT[CHANCE]  # kept, since it is asked for many times at each state
        self._start_if_dealt()

    @property
    def _simulator(self) -> Simulator:
        simulator: Simulator = self.get_game().simulator
        return simulator

    def _start_if_dealt(self) -> None:
        if len(self.deal) == len(self._simulator.deal_sizes):
            self.rows = self._simulator.start(np.array([self.deal], np.int64))
            self._find_mover()

    def _find_mover(self) -> None:
        mover = int(self._simulator.player(self.rows)[0])
        self.mover = _NOT_A_SEAT.get(mover, mover)

    def current_player(self) -> int:
        return self.mover

    def is_terminal(self) -> bool:
        return self.current_player() == _NOT_A_SEAT[ENDED]

    def chance_outcomes(self) -> list[tuple[int, float]]:
        if len(self.rows):
            return [
                (x, chance)
                for x, chance in enumerate(self._simulator.chances(self.rows)[0].tolist())
                if chance
            ]
        count = self._simulator.deal_sizes[len(self.deal)]
        return [(outcome, 1 / count) for outcome in range(count)]

    def returns(self) -> list[float]:
        is_paid = len(self.rows) and (self._simulator.has_rewards or self.is_terminal())
        return [*map(float, self._simulator.returns(self.rows)[0])] if is_paid else [0.0] * self.num_players()

    def information_state_tensor(self, player: int | None = None) -> Singles:
        seat = self.current_player() if player is None else player
        return np.asarray(self._simulator.encode(self.rows, np.array([seat]))[0], np.float32)

    def information_state_string(self, player: int | None = None) -> str:
        return " ".join(f"{x:.7g}" for x in self.information_state_tensor(player).ravel().tolist())

    def _legal_actions(self, player: int) -> list[int]:
        return [*map(int, np.flatnonzero(self._simulator.legal(self.rows)[0]))]

    def _apply_action(self, action: int) -> None:
        if not len(self.rows):
            self.deal.append(action)
            self._start_if_dealt()
        elif self._simulator.step(self.rows, np.array([action])) is not None:
            raise InputError(f"{self.get_game().get_type().long_name}.step must change the states in place.")
        else:
            self._find_mover()
