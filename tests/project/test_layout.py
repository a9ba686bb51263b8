"""Imports point one way, and the public names are documented."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import xarray as xr

import xfrag

ROOT = Path(xfrag.__file__).parent
#: From the top down, as in docs/code.md. A module imports from its own folder and lower layers.
LAYERS = [
    "__init__",
    "_accessor plot datasets",
    "_verbs",
    "_run",
    "_model",
    "_keywords",
    "_labels",
    "_chunks",
    "_numerics _limits _threads _version",
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}


def imports():
    """Yield each module's part of the package, and the absolute name of what it imports."""
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                level, module = getattr(node, "level", 0), getattr(node, "module", None)
                base = [*(parts[:-level] if level else ()), *(module.split(".") if module else ())]
                yield from ((parts[1], [*base, *each.name.split(".")]) for each in node.names)


def test_imports_point_down():
    inner = {(part, name[1]) for part, name in imports() if name[0] == "xfrag"}
    assert ("_run", "_numerics") in inner
    assert not [(a, b) for a, b in inner if a != b and DEPTH[a] >= DEPTH[b]]


def test_each_library_stays_in_its_place():
    outer = {(part, name[0]) for part, name in imports() if name[0] not in sys.stdlib_module_names}
    assert {part for part, name in outer if name in ("dask", "distributed")} == {"_chunks"}
    assert {part for part, name in outer if name == "matplotlib"} == {"plot"}
    numerics = {name for part, name in outer if part == "_numerics"}
    assert numerics == {"numba", "numpy", "scipy", "xfrag"}


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, xarray; before = {*sys.modules}; import xfrag; print(*{*sys.modules} - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"dask", "matplotlib", "netCDF4", "numba", "scipy"}
    assert not {name.split(".")[0] for name in loaded} & heavy


def test_every_public_name_has_an_example_and_a_line_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    public = {name: each for name, each in vars(xfrag.Model).items() if name[0] != "_"}
    for module in (xfrag, xfrag.plot, xfrag.datasets):
        members = ((name, getattr(module, name)) for name in module.__all__)
        public |= {f"{module.__name__}.{name}": each for name, each in members if callable(each)}
    assert not [name for name, each in public.items() if ">>>" not in inspect.getdoc(each)]
    listed = set(re.findall(r"`([\w.]+)[`(]", "\n".join(re.findall(r"(?m)^\| (.*?) \|", manual))))
    assert not {name.removeprefix("xfrag.") for name in public} - listed - {"Model"}


def test_the_manual_lists_the_keywords_of_every_verb():
    manual = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    listed = set(re.findall(r"`(\w+)`", manual.split("## Verbs")[1].split("## Other")[0]))
    for name in (name for name in vars(type(xr.Dataset().frag)) if name[0] != "_"):
        assert set(inspect.signature(getattr(xfrag, name)).parameters) - listed <= {"data", "var"}


def test_each_equation_in_the_manual_has_a_function_that_cites_it():
    manual = (Path(__file__).parents[2] / "docs" / "maths.md").read_text()
    rows = re.findall(r"(?m)^\| (\(\d+\).*?|Algorithm 1) \|.*\| `([\w.]+):([\w.]+)` \|$", manual)
    assert len(rows) >= 15
    for numbers, module, name in rows:
        function = attrgetter(name)(importlib.import_module(f"xfrag._numerics.{module}"))
        assert all(each in function.__doc__ for each in numbers.split(", ")), name
