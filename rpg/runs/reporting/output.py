"""Writing the one file that a command's --out names."""

import os
from pathlib import Path

from envs.errors import InputError
from envs.storage import write_atomically


def write_output(path: Path, data: bytes) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(Path(os.path.realpath(path)), data)  # through a link, not over it
    except OSError as error:
        raise _unwritable(path, error) from None


def earlier_output(path: Path) -> bytes:
    """What writing there would replace."""
    try:
        return path.read_bytes() if path.exists() else b""
    except OSError as error:
        raise _unwritable(path, error) from None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another --out.")
