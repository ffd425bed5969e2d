"""Writing a page or a plot. An earlier one of ours is replaced; nobody else's file is."""

from collections.abc import Collection
from pathlib import Path

from envs.errors import InputError, require
from envs.storage import PathLike, expand_home, write_atomically

CREATOR = "regret-pg, the rpg command"  # goes into each file's metadata


def check_output(out: PathLike, suffixes: Collection[str]) -> Path:
    """Refuses before the work is done, not after."""
    path = Path(expand_home(out))
    require(path.suffix.lower() in suffixes, f"--out is {path}. End its name in {' or '.join(suffixes)}.")
    try:
        earlier = path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise _unwritable(path, error) from None
    ours = not earlier or CREATOR.encode() in earlier
    require(ours, f"{path} exists, and rpg did not write it. Delete it, or choose another --out.")
    return path


def write_output(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path.resolve(), data)  # through a link, not over it
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.")
