"""A digest of the code that makes a result: `OURS`, or `OURS+THEIRS` with classes of the user's.

Comments, docstrings and layout do not count, so rewording them trains no run again.
"""

import ast
import hashlib
import inspect
import logging
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from itertools import accumulate
from pathlib import Path
from types import CodeType
from typing import Any

import yaml

from epfgraph.settings.plugins import locate, outside_target
from epfgraph.settings.preset_files import CONF_DIR, ENTRY_POINTS, TARGET

log = logging.getLogger(__name__)

_PACKAGE = Path(__file__).resolve().parents[1]
# What `ingest` does shows in the fingerprint of the data, and the rest only presents results.
_DECISIVE = (
    *(f"{name}/**/*.py" for name in ("common", "market", "data", "flows", "features", "models")),
    *(f"{name}/**/*.py" for name in ("settings", "evaluation", "backtest", "search")),
    *(f"workflows/{name}.py" for name in ("experiment", "train", "flows", "sweep", "select")),
    *("runs/*.py", "runs/migrations/*.py", "market/tables/*.csv"),
)
# config.yaml gives their versions.
_LIBRARIES = {"epfgraph", "torch", "torch_geometric", "pytorch_lightning", "lightning_fabric"}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

_first_read: dict[str, tuple[Any, str]] = {}  # by module: its spec and digest when first seen


def code_digest(settings: Mapping[str, Any]) -> str:
    """`settings` are the user's own, as their classes are imported."""
    return "+".join(filter(None, [_ours(), _theirs(settings)]))


def edited_modules(settings: Mapping[str, Any], recorded: str) -> list[str]:
    """The modules of the user's classes, if their code no longer has the `recorded` digest."""
    theirs = recorded.partition("+")[2]
    if not theirs or _theirs(settings) == theirs:
        return []
    return sorted({locate(name).__module__ for name in _targets(settings) if _is_theirs(name)})


def _theirs(settings: Mapping[str, Any]) -> str:
    classes = [locate(target) for target in set(_targets(settings)) if _is_theirs(target)]
    bases = {base for found in classes for base in found.__mro__ if _is_theirs(base.__module__)}
    sources = sorted({part for base in bases for part in _sources(base)})
    return _digest(sources) if sources else ""


@cache
def _ours() -> str:
    """Read once, as a running process keeps the code that it has imported."""
    files = [file for pattern in _DECISIVE for file in sorted(_PACKAGE.glob(pattern))]
    presets = sorted((CONF_DIR / "model").rglob("*.yaml"))  # a model may build others from these
    return _digest(file.name + _content(file) for file in [*files, *presets])


def _targets(value: Any, is_target: bool = False) -> Iterator[str]:
    """Also those among a search's choices, and of each entry point whose name occurs."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _targets(inner, is_target or str(key).endswith(TARGET))
    elif isinstance(value, list):
        for inner in value:
            yield from _targets(inner, is_target)
    elif isinstance(value, str) and is_target:
        yield value
    elif isinstance(value, str):
        yield from filter(None, (outside_target(group, {"kind": value}) for group in ENTRY_POINTS))


def _is_theirs(name: str) -> bool:
    top = name.partition(".")[0]
    return top == "__main__" or not (top in _LIBRARIES or top in sys.stdlib_module_names)


def _sources(found: type) -> Iterator[str]:
    """Of its module, and of the modules beside it that this imports, however indirectly."""
    module = sys.modules.get(found.__module__)
    file = Path(getattr(module, "__file__", None) or "")
    if file.suffix != ".py" or not file.is_file():  # as in a notebook
        yield repr(_compiled(found, getattr(module, "__dict__", {}), set()))
        return
    root = file.parents[found.__module__.count(".") + (file.stem == "__init__")]
    is_shared = root.name in ("site-packages", "dist-packages")
    package = found.__module__.partition(".")[0]
    waiting, seen = [(found.__module__, file)], {file}
    while waiting:
        name, file = waiting.pop()
        yield _as_imported(name, file)
        for other in _imports(name, file):
            if other.partition(".")[0] == package or not is_shared:
                place = root.joinpath(*other.split("."))
                files = {place / "__init__.py", place.with_name(f"{place.name}.py")} - seen
                waiting += [(other, own) for own in files if own.is_file()]
                seen |= files


def _imports(name: str, file: Path) -> set[str]:
    """Every module that the file may import, with the packages above it."""
    package, found = name if file.stem == "__init__" else name.rpartition(".")[0], [name]
    for node in ast.walk(_syntax(file)):
        if isinstance(node, ast.Import):
            found += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # it reaches above the package
                start = resolve_name("." * node.level + (node.module or ""), package)
                found += [f"{start}.{alias.name}" for alias in node.names]
    paths = (own.split(".") for own in found if not own.startswith("epfgraph."))
    return {module for path in paths for module in accumulate(path, "{}.{}".format)} - {"epfgraph"}


def _as_imported(name: str, file: Path) -> str:
    """An edit that the process may not have loaded counts as neither the old nor the new code."""
    now = _digest([_content(file)])
    if name not in sys.modules:
        return now
    spec = getattr(sys.modules[name], "__spec__", None)
    if name not in _first_read or _first_read[name][0] is not spec:
        _first_read[name] = spec, now
    if (first := _first_read[name][1]) == now:
        return now
    log.warning("%s has changed since it was imported. Restart Python to run the new code.", file)
    return first + now


def _compiled(value: Any, names: Mapping[str, Any], seen: set[int]) -> object:
    """The byte code of a class without a file, with the functions and constants that it names."""
    if isinstance(value, property | staticmethod | classmethod):
        value = value.fget if isinstance(value, property) else value.__func__
    is_new = getattr(value, "__module__", None) == names.get("__name__") and id(value) not in seen
    if isinstance(value, CodeType):
        value = (value.co_code, value.co_names, value.co_consts, *map(names.get, value.co_names))
    elif is_new and inspect.isfunction(value):
        seen.add(id(value))
        value = (value.__code__, value.__defaults__)
    elif is_new and inspect.isclass(value):
        seen.add(id(value))
        value = tuple(vars(value).items())
    if isinstance(value, tuple):
        return [_compiled(part, names, seen) for part in value]
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    return value if isinstance(value, int | float | str | bytes) else None


def _content(file: Path) -> str:
    if file.suffix == ".py":
        return ast.unparse(_without_docstrings(_syntax(file)))
    text = file.read_text(encoding="utf-8")
    return repr(yaml.load(text, _LOADER)) if file.suffix == ".yaml" else text


def _syntax(file: Path) -> ast.Module:
    try:
        return ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # it cannot be imported either
        return ast.parse("")


def _without_docstrings(node: Any) -> Any:
    if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
        first = 0 if ast.get_docstring(node, clean=False) is None else 1
        node.body = [_without_docstrings(inner) for inner in node.body[first:]]
    return node


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:12]
