"""What a game tells a network about its symmetries."""

from typing import NamedTuple

from envs.arrays import Integers


class Symmetries(NamedTuple):
    """A group of G renamings that leave the rules as they are. Each row says where each thing goes."""

    actions: Integers  # [G, A]
    tensor: Integers  # [G, the width of OpenSpiel's tensor]
    overview: Integers  # [G, the width of the simulator's overview]
