"""Writing files so that a kill or a full disk never leaves half of one."""

import os
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

PathLike = str | os.PathLike[str]

T = TypeVar("T")

_PARTIAL = re.compile(r"\.(.+)\.[0-9a-f]{8}\.partial")


def expand_home(given: T) -> T | str:
    """~ as the home folder, which a shell leaves alone in --out=~/run. Anything else comes back as it is."""
    path: object = given
    text = str(os.fspath(path)) if isinstance(path, str | os.PathLike) else ""
    is_at_home = os.path.normpath(text).startswith("~")
    return os.path.abspath(os.path.expanduser(text)) if is_at_home else given  # ./~ must not expand later


def legible(text: str) -> str:
    """Where only Unicode will do, a byte of a file's name that is not UTF-8 becomes the likes of \\xe9."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def user_cache(program: str) -> Path:
    """A user with no home gets a path at which nothing can be read or written."""
    import platformdirs

    with suppress(RuntimeError):
        if (folder := Path(platformdirs.user_cache_dir(program))).is_absolute():
            return folder
    return Path(os.devnull, program)


def half_written(folder: Path) -> dict[Path, str]:
    """What a kill during `write_atomically` left in the folder, each with the name it was to have."""
    return {path: match[1] for path in folder.glob(".*") if (match := _PARTIAL.fullmatch(path.name))}


def write_atomically(path: Path, *data: bytes | memoryview) -> None:
    """Afterwards `path` holds either what it held before or all of `data`."""
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
