"""The files that a user's code consists of, found by reading its imports and running nothing."""

import ast
import hashlib
import sysconfig
from collections.abc import Iterator
from pathlib import Path

_OURS = tuple(Path(__file__).resolve().parents[3] / name for name in ("rpg", "agents", "envs"))
_INSTALLED = {Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib", "platlib")}


def is_installed(file: Path) -> bool:
    return "site-packages" in file.parts or any(map(file.is_relative_to, (*_OURS, *_INSTALLED)))


def roots_of(file: Path) -> list[Path]:
    """Where its imports are looked for: its own folder, and the one that holds its package."""
    above = (folder for folder in file.parents if not (folder / "__init__.py").is_file())
    return list(dict.fromkeys([file.parent, next(above, file.parent)]))


def source_files(file: Path) -> list[Path]:
    """The file, and those beside it that it imports, directly or not. Libraries are not followed."""
    if is_installed(file):
        return [file]
    files, roots = [file], roots_of(file)
    for each in files:  # grows as it is read
        files += [found for found in dict.fromkeys(_imported(each, roots)) if found not in files]
    return files


def digest(file: Path) -> str:
    """Of the contents alone, so that it is the same after a move."""
    texts = (each.read_bytes().replace(b"\r\n", b"\n") for each in source_files(file))
    return hashlib.sha256(b"\0".join(texts)).hexdigest()[:16]


def imports_of(file: Path) -> Iterator[tuple[int, list[str]]]:
    """The leading dots and the parts of each name that may be a module."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # importing it will say so
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = node.module.split(".") if node.module else []
            yield from ((node.level, [*package, alias.name]) for alias in node.names)


def module_file(stem: Path) -> Path | None:
    files = (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
    return next((file.resolve() for file in files if file.is_file()), None)


def _imported(file: Path, roots: list[Path]) -> Iterator[Path]:
    for dots, parts in imports_of(file):
        for root in file.parents[dots - 1 : dots] if dots else roots:
            for count in range(1, len(parts) + 1):
                found = module_file(root.joinpath(*parts[:count]))
                if found and (dots or not is_installed(found)):
                    yield found
