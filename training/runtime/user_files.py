"""Which Python files are the user's own, and which of them one file imports. Nothing here runs any."""

import ast
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

OWN_PACKAGES = ("ev_envs", "baselines", "training")

_HOME = Path(__file__).resolve().parents[2]
_NOT_USERS = (Path(sysconfig.get_path("stdlib")).resolve(), *(_HOME / name for name in OWN_PACKAGES))


def is_users(place: Path) -> bool:
    """Whether a module's file or folder is neither Python's, nor an installed library's, nor ours."""
    is_installed = {"site-packages", "dist-packages"} & set(place.parts)
    is_compiled = place.suffix in (".so", ".pyd")
    return not (is_installed or is_compiled or any(place.is_relative_to(folder) for folder in _NOT_USERS))


def place_of(module: Any) -> Path | None:
    """A module's file, or the folder of a package that has none."""
    namespace = getattr(module, "__dict__", {})  # asking for a missing attribute would wake a lazy module
    place = namespace.get("__file__") or next(
        iter(getattr(namespace.get("__spec__"), "submodule_search_locations", None) or ()), None
    )
    return Path(place).resolve() if isinstance(place, str) and Path(place).is_absolute() else None


def module_file(root: Path, name: str) -> Path | None:
    """The file of a dotted name under a folder."""
    stem = root.joinpath(*name.split("."))
    return next((file for file in (stem / "__init__.py", Path(f"{stem}.py")) if file.is_file()), None)


def imported_files(first: Path, roots: Sequence[Path]) -> list[Path]:
    """A file, then the files under `roots` that its `import` statements lead to, at any depth."""
    files = [first]
    for file in files:
        for starts, name in _imports(file, roots):
            parts = name.split(".")
            for length in range(1, len(parts) + 1):
                found = (module_file(start, ".".join(parts[:length])) for start in starts)
                if (imported := next(filter(None, found), None)) and imported not in files:
                    files.append(imported)
    return files


def _imports(file: Path, roots: Sequence[Path]) -> Iterator[tuple[Sequence[Path], str]]:
    """Each dotted name that may be a module, after the folders that it is looked for in."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):
        return  # loading the file says what is wrong with it
    for node in ast.walk(tree):
        if not isinstance(node, ast.Import | ast.ImportFrom):
            continue
        level, module = getattr(node, "level", 0), getattr(node, "module", None)
        for alias in node.names:
            name = f"{module}.{alias.name}" if module else alias.name
            if level:
                yield file.parents[level - 1 : level], name
            elif name.partition(".")[0] not in OWN_PACKAGES:
                yield roots, name
