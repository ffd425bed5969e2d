"""Importing a user's file or module, and knowing afterwards which code is theirs."""

import hashlib
import importlib
import importlib.util
import sys
import traceback
from pathlib import Path
from types import ModuleType

from envs.catalog.code.sources import imports_of, is_installed, module_file, roots_of, source_files
from envs.errors import InputError, require

_PACKAGE = "_user_code_"  # begins the name of each module that `import_file` makes

_users_files: dict[Path, bytes] = {}  # with what each held when it was imported
_callers_modules: set[str] = set()  # those that the caller had imported, which are never replaced
_added_roots: list[str] = []  # to sys.path


def import_file(file: Path) -> ModuleType:
    """Runs it once, and again after an edit. Its name is its own, so it may be called agents.py."""
    require(b"\0" not in file.read_bytes(), f"{file} is not Python source. Save it as UTF-8 text.")
    search_also(roots_of(file))
    _forget_stale(file)
    _refuse_hidden_siblings(file)
    package = f"{_PACKAGE}{hashlib.sha256(bytes(file.parent)).hexdigest()[:8]}"
    name = f"{package}.{file.stem.replace('.', '_')}"
    if name in sys.modules:
        return sys.modules[name]
    sys.modules.setdefault(package, ModuleType(package)).__path__ = [str(file.parent)]
    spec = importlib.util.spec_from_file_location(name, file)
    assert spec is not None and spec.loader is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Python's cached bytecode misses an edit that keeps the size and comes within a second.
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[name]
        raise
    finally:
        sys.dont_write_bytecode = writes
    return module


def is_from_file(code: object) -> bool:
    return str(getattr(code, "__module__", "")).startswith(_PACKAGE)


def import_module(name: str) -> ModuleType:
    """An installed module, or one in the working folder."""
    search_also([Path.cwd()])
    if file := file_of(sys.modules.get(name)):
        _forget_stale(file)
    parts = name.split(".")
    for count in range(1, len(parts) + 1):  # so that a missing import inside it is not taken for this
        prefix = ".".join(parts[:count])
        is_findable = count == 1 or hasattr(sys.modules[prefix.rpartition(".")[0]], "__path__")
        spec = importlib.util.find_spec(prefix) if is_findable and prefix not in sys.modules else None
        if spec is None and prefix not in sys.modules:
            raise InputError(
                f"There is no module {prefix}. Install it, or give its file as path/file.py:name."
            )
        if spec and spec.has_location and str(spec.origin).endswith(".py"):
            _forget_stale(Path(str(spec.origin)).resolve())
        module = importlib.import_module(prefix)
    return module


def file_of(module: object) -> Path | None:
    name = getattr(module, "__dict__", {}).get("__file__")  # a lazy module would import on getattr
    return Path(name).resolve() if isinstance(name, str) and name.endswith(".py") else None


def note_users_file(file: Path) -> None:
    new = {each for each in source_files(file) if each not in _users_files} if file.suffix == ".py" else set()
    _callers_modules.update(_modules_of(new))
    _users_files.update({each: each.read_bytes() for each in new})


def users_folders() -> list[Path]:
    """Where their code may import more from, while it runs."""
    return [root for file in _users_files if not is_installed(file) for root in roots_of(file)]


def users_modules() -> list[ModuleType]:
    """Those that another machine cannot be expected to have."""
    files = {file for file in _users_files if not is_installed(file)}
    return [sys.modules[name] for name in _modules_of(files) if name != "__main__"]


def passed_through_users_code(error: BaseException) -> bool:
    """By the traceback's text, which is all that comes back from another process."""
    shown = "".join(traceback.format_exception(error))
    return any(f'File "{file}"' in shown for file in _users_files)


def _modules_of(files: set[Path]) -> list[str]:
    names = {file.parent.name if file.stem == "__init__" else file.stem for file in files}
    likely = (name for name in list(sys.modules) if name.rpartition(".")[2] in names)
    return [name for name in likely if file_of(sys.modules[name]) in files]


def search_also(roots: list[Path]) -> None:
    """After all that is installed, so that a user's file hides no library, and before earlier folders."""
    for root in map(str, reversed(roots)):
        if root in _added_roots or root not in sys.path:
            _added_roots[:] = [root, *(other for other in _added_roots if other != root)]
    sys.path[:] = [*(entry for entry in sys.path if entry not in _added_roots), *_added_roots]
    importlib.invalidate_caches()


def _forget_stale(file: Path) -> None:
    """What we imported earlier gives way if it was edited, or if its name means another file to this one."""
    note_users_file(file)
    ours = set(_modules_of(set(_users_files))) - _callers_modules
    loaded = {name: own for name in ours if (own := file_of(sys.modules[name]))}
    outdated, imported = _take_edits(file, set(loaded.values())), _bare_imports(file)
    stale = tuple(
        f"{name}."
        for name, own in loaded.items()
        if own in outdated or (name.partition(".")[0] in imported and _sibling(file, name) not in (None, own))
    )
    for name in loaded:
        if f"{name}.".startswith(stale):  # a package takes its modules with it
            drop_module(name)


def drop_module(name: str) -> None:
    package, _, last = name.rpartition(".")
    getattr(sys.modules.get(package), "__dict__", {}).pop(last, None)
    sys.modules.pop(name, None)


def _take_edits(file: Path, loaded: set[Path]) -> set[Path]:
    """The sources of all that imports an edited source of this file. An edit is seen only once."""
    sources = {each: each.read_bytes() for each in source_files(file)}
    edited = {each for each, text in sources.items() if _users_files[each] != text}
    if not edited:
        return set()
    _users_files.update(sources)
    programs = (source_files(each) for each in {file, *loaded} if each.is_file())
    return {each for files in programs if edited.intersection(files) for each in files}


def _bare_imports(file: Path) -> set[str]:
    return {parts[0] for each in source_files(file) for dots, parts in imports_of(each) if not dots}


def _sibling(file: Path, name: str) -> Path | None:
    """The user's module of that name, beside the file or beside its package."""
    found = (module_file(root.joinpath(*name.split("."))) for root in roots_of(file))
    return next((each for each in found if each and not is_installed(each)), None)


def _refuse_hidden_siblings(file: Path) -> None:
    for name in _bare_imports(file):
        if (sibling := _sibling(file, name)) in (None, file):
            continue
        spec = None if name in sys.modules else importlib.util.find_spec(name)
        found = Path(spec.origin).resolve() if spec and spec.origin else file_of(sys.modules.get(name))
        require(
            found == sibling,
            f"{file.name} imports {name}, which means {found or 'another module'} here, not {sibling}. "
            f"Rename yours, to my_{name} for example.",
        )
