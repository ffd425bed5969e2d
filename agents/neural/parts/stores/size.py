"""How many infostates a store holds. Settings are resolved from this before torch is loaded."""


def capacity(features: int, actions: int, width: int, megabytes: float) -> int:
    """A row has its features, its mask, `width` sums, its key and its mass."""
    return max(int(megabytes * 2**20 / (4 * features + actions + 8 * width + 16)), 1)


def capacities(features: int, actions: int, megabytes: float) -> dict[str, int]:
    """Of the average's store and of the widest regression's, under the settings that choose them."""
    widths = {"average_memory": actions, "regret_memory": 2 * actions + 2}
    return {key: capacity(features, actions, width, megabytes) for key, width in widths.items()}
