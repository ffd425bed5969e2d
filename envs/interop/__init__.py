"""Our games in other libraries' terms: Gymnasium, PettingZoo, and OpenSpiel's bots and states."""
