"""PettingZoo's and Gymnasium's environments as games."""

_BASES = {("pettingzoo", "AECEnv"), ("pettingzoo", "ParallelEnv"), ("gymnasium", "Env")}


def kind_of_environment(given: object) -> str | None:
    """AECEnv, ParallelEnv or Env. It imports neither library, so that other games start no slower."""
    found = {(base.__module__.partition(".")[0], base.__name__) for base in type(given).__mro__} & _BASES
    return found.pop()[1] if found else None
