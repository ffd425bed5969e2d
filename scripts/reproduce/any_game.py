"""Trains an agent with no setting but its budget on many games, and makes that part of docs/results.md.

    python scripts/reproduce/any_game.py [--agents rpg] [--samplers live tree] [--seeds 1 2 3] [--held-out]

A share is the exact NashConv of the saved `final` policy, divided by that of uniform play. "live" withholds
the tree from training, so that the game is treated as a large one. A run in --out is resumed, not repeated.
"""

import json
import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Literal

import pyspiel
import tyro
from matplotlib.figure import Figure

import rpg
from envs.sampling.survey import survey

Sampler = Literal["live", "tree"]

STEPS = 3_000_000
POKER = (
    "universal_poker(numPlayers=2,numRounds=2,blind=1 1,firstPlayer=1 1,numSuits=2,numHoleCards=1,"
    "numBoardCards=0 1,{})"
)
SHIPS = "battleship(ship_sizes=[2],ship_values=[2],allow_repeated_shots=False,{})"
TUNED_ON = {
    "battleship 3×2": SHIPS.format("board_width=3,board_height=2,num_shots=3"),
    "blotto": "blotto",
    "no-limit poker, 6 cards": POKER.format(
        "betting=nolimit,numRanks=3,stack=8 8,bettingAbstraction=fullgame"
    ),
    "limit poker, 16 cards": POKER.format("betting=limit,numRanks=8,raiseSize=2 4,maxRaises=3 3"),
    "Leduc poker": "leduc_poker",
    "goofspiel 4": "goofspiel(num_cards=4,imp_info=True)",
    "liar's dice, 5 sides": "liars_dice(dice_sides=5)",
    "oshi-zumo": "oshi_zumo(coins=6,size=2,horizon=6,min_bid=1)",
    "dark hex 3×2": "dark_hex(num_rows=3,num_cols=2)",
    "tic-tac-toe": "tic_tac_toe",
}
HELD_OUT = {
    "battleship 4×1": SHIPS.format("board_width=4,board_height=1,num_shots=3"),
    "blotto, 4 fields": "blotto(coins=6,fields=4)",
    "goofspiel 5, descending": "goofspiel(num_cards=5,imp_info=True,points_order=descending)",
    "liar's dice, 2 dice of 2 sides": "liars_dice(numdice=2,dice_sides=2)",
    "nim": "nim(pile_sizes=1;3;4)",
    "pig": "pig(winscore=5,horizon=8,diceoutcomes=3)",
    "dots and boxes": "dots_and_boxes(num_rows=1,num_cols=2)",
    "three-player Kuhn poker": "kuhn_poker(players=3)",
}


@dataclass(frozen=True)
class Options:
    out: Path = Path("logs/any_game")
    agents: tuple[str, ...] = ("rpg",)
    samplers: tuple[Sampler, ...] = ("live", "tree")
    seeds: tuple[int, ...] = (1, 2, 3)
    """The plan was tuned on other seeds."""
    held_out: bool = False
    """Use the games that played no part in tuning."""
    jobs: int = 1
    """Runs at once."""


def trained(game: str, agent: str, sampler: Sampler, seed: int, folder: Path) -> float:
    loaded = rpg.load_game(game, max_nodes=100 if sampler == "live" else None)
    new = {"agent": agent, "seed": seed, "steps": STEPS, "sampler": sampler, "against": "none", "out": folder}
    rpg.train(loaded, **({"resume": folder} if (folder / "config.toml").exists() else new), progress=False)
    return float(rpg.evaluate(folder, rpg.load_game(game), progress=False)["nash_conv"])


def tabular(game: str, seed: int, file: Path) -> float:
    """OpenSpiel's outcome-sampling MCCFR, on about as many episodes. An iteration has one for each player."""
    if not file.exists():
        loaded = rpg.load_game(game)
        solver = pyspiel.OutcomeSamplingMCCFRSolver(loaded.spiel, seed=seed)
        for _ in range(int(STEPS / survey(loaded).steps_per_episode / loaded.num_players)):
            solver.run_iteration()
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(pyspiel.nash_conv(loaded.spiel, solver.average_policy(), True)))
    return float(json.loads(file.read_text()))


def table(uniform: dict[str, float], columns: dict[str, dict[str, list[float]]]) -> str:
    rows = [["game", "uniform", *columns], ["---"] * (2 + len(columns))]
    for name, figure in uniform.items():
        each = (sorted(column[name]) for column in columns.values())
        cells = (f"{statistics.median(x):#.2g} ({x[0]:#.2g}–{x[-1]:#.2g})" for x in each)
        rows.append([name, f"{figure:#.3g}", *cells])
    shares = [[statistics.median(x[name]) / uniform[name] for name in uniform] for x in columns.values()]
    rows.append(
        ["geometric mean of the shares", "1", *(f"{statistics.geometric_mean(x):#.2g}" for x in shares)]
    )
    rows.append(["worst share", "1", *(f"{max(x):#.2g}" for x in shares)])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def draw(uniform: dict[str, float], columns: dict[str, dict[str, list[float]]], file: Path) -> None:
    figure = Figure(figsize=(7, 1.2 + 0.35 * len(uniform)), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="NashConv as a share of uniform play's (lower is better)")
    for (label, column), marker in zip(columns.items(), "xo^svD<>p*" * len(columns), strict=False):
        shares = [statistics.median(column[name]) / uniform[name] for name in uniform]
        axes.plot(shares, list(uniform), marker, label=label.replace("`", ""), fillstyle="none")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(file, dpi=130)


def main(options: Options) -> None:
    games = HELD_OUT if options.held_out else TUNED_ON
    out = options.out / ("held-out" if options.held_out else "tuned-on")
    folders = {name: out / str(number) for number, name in enumerate(games)}
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = {}
        if not options.held_out:  # MCCFR needs infostate strings, which pig lacks
            runs["MCCFR"] = {
                name: [
                    pool.submit(tabular, game, x, folders[name] / f"mccfr-{x}.json") for x in options.seeds
                ]
                for name, game in games.items()
            }
        for agent, sampler in product(options.agents, options.samplers):
            runs[f"`{agent}`, {sampler}"] = {
                name: [
                    pool.submit(trained, game, agent, sampler, x, folders[name] / f"{agent}-{sampler}-{x}")
                    for x in options.seeds
                ]
                for name, game in games.items()
            }
        columns = {
            label: {name: [run.result() for run in seeds] for name, seeds in column.items()}
            for label, column in runs.items()
        }
    uniform = {
        name: rpg.evaluate("uniform", game, progress=False)["nash_conv"] for name, game in games.items()
    }
    print(table(uniform, columns))
    draw(uniform, columns, out / "any-game.png")


if __name__ == "__main__":
    main(tyro.cli(Options, description=__doc__))
