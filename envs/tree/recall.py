"""Names for the infostates of a game whose players forget.

Its tree is that of the remembering game: an information set is split by the player's own past, which is what
they saw at each of their turns and what they did there. A part's name is the game's string, followed by just
those steps of the past that the strings leave open.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

Step = tuple[str, int] | None  # the string at the player's last turn and the action there; None at the start


def recollections(
    keys: Sequence[tuple[int, str]], parents: Sequence[int], actions: Sequence[int]
) -> Iterator[str]:
    """What to add to each infostate's string: nothing, where only one past leads to that string.

    `keys` are players and strings, `parents` each player's last infostate or -1, and `actions` what was done
    there. Parents come first.
    """
    steps = [(keys[i][1], action) if i >= 0 else None for i, action in zip(parents, actions, strict=True)]
    ways_in: dict[tuple[int, str], set[Step]] = defaultdict(set)
    for key, step in zip(keys, steps, strict=True):
        ways_in[key].add(step)
    pasts: list[tuple[Step, ...]] = []
    for key, step, parent in zip(keys, steps, parents, strict=True):
        past = pasts[parent] if parent >= 0 else ()
        pasts.append((*past, step) if len(ways_in[key]) > 1 else past)
        yield "".join(f" [recalls {_describe(step)}]" for step in pasts[-1])


def _describe(step: Step) -> str:
    return "no earlier turn" if step is None else f"action {step[1]} at {step[0]!r}"
