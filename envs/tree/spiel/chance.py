"""A chance node's outcomes, once they are known to be a distribution."""

import pyspiel

from envs.errors import InputError

ROUNDING = 1e-12  # 1 less the other chances may come out this far below 0
SAMPLING_TOLERANCE = 1e-4  # of the total. No number of episodes would show a smaller error


def chance_outcomes(
    state: pyspiel.State, game_name: str = "", tolerance: float = SAMPLING_TOLERANCE
) -> list[tuple[int, float]]:
    outcomes: list[tuple[int, float]] = state.chance_outcomes()
    chances = [chance for _, chance in outcomes]
    if not abs(sum(chances) - 1) < tolerance:
        fault = f"the chance probabilities after actions {state.history()} sum to {sum(chances):g}"
        fix = "Make them sum to 1"
    elif min(chances) < -ROUNDING:
        fault = f"a chance outcome after actions {state.history()} has the probability {min(chances):g}"
        fix = "Make each at least 0"
    else:
        return outcomes
    raise InputError(f"In {game_name or state.get_game()}, {fault}. {fix}.")
