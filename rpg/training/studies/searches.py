"""From the arguments of `rpg tune` to a search for each agent. All input is checked here."""

import typing
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from envs.errors import require
from envs.game import Game
from envs.sampling.survey import survey
from envs.sampling.teams import teams
from rpg.cluster.jobs import BUDGETS
from rpg.evaluation.figures import telling_figures
from rpg.training.planning.config import resolve
from rpg.training.planning.own_agent import stock_name, with_own_defaults
from rpg.training.studies import search_space
from rpg.training.studies.sweep_plan import Grid
from rpg.training.studies.trials import Aim, Search

_SET_THE_BUDGET = ("batch_episodes", "most_batch_episodes", "sampler", "workers")


def searches_for(
    grid: Grid, space: Mapping[str, Any], with_default: bool, metric: str | None, seed: int
) -> dict[str, Search]:
    names = [entrant.agent for entrant in grid.entrants]
    require(len(set(names)) == len(names), "An agent is given twice. Give each once.")
    searches = {}
    for entrant, given in zip(grid.entrants, grid.by_agent(space), strict=True):
        learner, fixed = grid.code.get(entrant.agent, entrant.agent), entrant.settings
        game = grid.games[0].for_networks
        rule, asked = stock_name(learner), with_own_defaults(learner, game, fixed)
        config, settings = resolve(game, rule, asked)
        planned = asked | asdict(config) | asdict(settings)
        usual = search_space.default_space(rule, planned) if with_default else {}
        own = {key: each for key, each in usual.items() if key not in fixed}
        kinds = {
            key: x for owner in entrant.command.settings for key, x in typing.get_type_hints(owner).items()
        }
        for key, each in given.items():
            require(key not in BUDGETS, f"{key} is the budget, which all trials share. Give it as --{key}.")
            is_fair = key not in _SET_THE_BUDGET or fixed.keys() & set(BUDGETS)
            require(is_fair, f"The default budget depends on {key}, so trials would differ. Give --steps.")
            own[key] = search_space.dimension(key, each, is_whole=kinds.get(key) in (int, int | None))
        require(own, f"There is nothing to search for {entrant.agent}. Add ranges with --space.")
        aims = [
            _aim(game, metric, [*own["opponent"].choices] if "opponent" in own else [fixed.get("opponent")])
            for game in grid.games
        ]
        searches[entrant.agent] = Search(own, planned, aims, seed)
        for key in given:
            grid.jobs({f"{entrant.agent}:{key}": own[key].examples})
    return searches


def _aim(game: Game, metric: str | None, opponents: list[Any]) -> Aim:
    usual = telling_figures(opponents, has_one_aim=len(teams(game)) == 1)
    return Aim([metric.removeprefix("eval/")] if metric else usual, survey(game).payoff_scale)
