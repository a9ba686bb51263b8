"""Imports point one way, and the public names are documented."""

import ast
import graphlib
import importlib
import inspect
import re
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import pytest

import xfrag
from xfrag._curves.process import Settings

ROOT = Path(xfrag.__file__).parent
DOCS = Path(__file__).parents[2] / "docs"
#: From the top down, as in docs/code.md. A module imports from its own part and from lower layers.
LAYERS = {
    "": [
        "__init__",
        "_accessor plot datasets",
        "_verbs",
        "_run",
        "_model",
        "_keywords",
        "_labels",
        "_chunks",
        "_curves _cubes",
        "_series",
        "_core",
        "_docstrings _limits _threads _types _version",
    ],
    "_curves": [
        "model_error",
        "scoring fit",
        "fitting",
        "methods",
        "context",
        "effects extension",
        "likelihood comparison",
        "paper",
        "validation",
        "constrained predictor quadrature",
        "process",
        "rough completion data",
    ],
    "_cubes": [
        "tile",
        "field baselines",
        "learning",
        "kriging spread depth description",
        "gaps patterns nearby spectrum errors",
        "basis clouds screening slopes",
    ],
    "_series": [
        "fit",
        "record table",
        "quantities",
        "blend",
        "helped",
        "joint alone",
        "screening schedule",
        "groups",
        "choice clock runs",
    ],
}
NUMERICS = ("_core", "_cubes", "_curves", "_series")


def imports():
    """Yield each module's name inside the package, and the absolute name of what it imports."""
    for path in ROOT.rglob("*.py"):
        parts = path.relative_to(ROOT.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                level, module = getattr(node, "level", 0), getattr(node, "module", None)
                base = [*(parts[:-level] if level else ()), *(module.split(".") if module else ())]
                yield from ((parts[1:], (*base, *each.name.split("."))) for each in node.names)


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_down(folder):
    depth = {name: k for k, names in enumerate(LAYERS[folder]) for name in names.split()}
    inside, n = tuple(folder.split()), len(folder.split())
    pairs = {
        (module[n], name[n + 1])
        for module, name in imports()
        if module[:n] == inside and name[: n + 1] == ("xfrag", *inside)
    }
    assert len(pairs) > 10
    assert not [(a, b) for a, b in pairs if a != b and depth[a] >= depth[b]]


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set() for module, _ in imports()}
    for module, name in imports():
        graph[module] |= {name[1:], name[1:-1]} & graph.keys() if name[0] == "xfrag" else set()
    assert sum(map(len, graph.values())) > 100
    graphlib.TopologicalSorter(graph).prepare()


def test_each_library_stays_in_its_place():
    outer = {
        (module[0], name[0]) for module, name in imports() if name[0] not in sys.stdlib_module_names
    }
    assert {part for part, name in outer if name in ("dask", "distributed")} == {"_chunks"}
    assert {part for part, name in outer if name == "matplotlib"} == {"plot"}
    numerics = {name for part, name in outer if part in NUMERICS}
    assert numerics == {"numba", "numpy", "scipy", "xfrag"}


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, xarray; before = {*sys.modules}; import xfrag; print(*{*sys.modules} - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"dask", "matplotlib", "netCDF4", "numba", "scipy"}
    assert not {name.split(".")[0] for name in loaded} & heavy


def public_objects():
    """Return the public functions, classes and members, by their names below `xfrag`."""
    found = {}
    for module in (xfrag, xfrag.plot, xfrag.datasets):
        members = ((name, getattr(module, name)) for name in module.__all__)
        found |= {f"{module.__name__}.{name}": each for name, each in members if callable(each)}
    for owner in (xfrag.Model, xfrag.SeriesModel):
        members = ((name, each) for name, each in vars(owner).items() if name[0] != "_")
        found |= {f"xfrag.{owner.__name__}.{name}": each for name, each in members}
    return {name.removeprefix("xfrag."): each for name, each in found.items()}


PUBLIC = public_objects()


def sections(documented):
    _, *parts = re.split(r"\n(\w+)\n-+\n", inspect.getdoc(documented))
    return dict(zip(parts[::2], parts[1::2], strict=True))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_stands_on_its_own_and_has_an_example(name):
    assert ">>>" in sections(PUBLIC[name])["Examples"]
    assert not re.search(r"(?im)as for `|^ *\{[\w, ]+\}$", inspect.getdoc(PUBLIC[name]))


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if callable(each)])
def test_a_docstring_describes_each_parameter_and_the_result(name):
    signature, found = inspect.signature(PUBLIC[name]), sections(PUBLIC[name])
    described = re.findall(r"(?m)^\**(\w+).*\n +\S", found.get("Parameters", ""))
    assert described == [each for each in signature.parameters if each != "self"]
    if signature.return_annotation not in (None, "None"):
        assert re.match(r"\S.*\n +\S", found["Returns"])


def test_each_public_name_is_listed_and_in_the_reference():
    listed = re.findall(r"(?m)^\| \[`([\w.]+)`\]", (DOCS / "api.md").read_text())
    assert sorted(listed) == sorted(PUBLIC)
    reference = "".join(page.read_text() for page in DOCS.glob("reference/*.md"))
    shown = re.findall(r"(?m)^::: xfrag\.(\S+)$", reference)
    # A class brings its members with it.
    assert sorted(shown) == sorted(name for name in PUBLIC if not re.match(r"\w*Model\.", name))


def test_the_manual_explains_each_setting():
    table = (DOCS / "model-file.md").read_text().split("## Settings")[1].split("\n## ")[0]
    listed = re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\| (.*?) \|", table)))
    assert sorted(listed) == sorted(Settings._fields)


@pytest.mark.parametrize("page", sorted(DOCS.glob("maths/*.md")), ids=lambda page: page.stem)
def test_each_equation_in_the_manual_has_a_function_that_cites_it(page):
    text = page.read_text()
    rows = re.findall(
        r"(?m)^\| (\([A-Z]?\d+\).*?|Algorithm 1) \|.*\| `([\w.]+):([\w.]+)` \|$", text
    )
    for numbers, module, name in rows:
        function = attrgetter(name)(importlib.import_module(f"xfrag.{module}"))
        assert all(each in function.__doc__ for each in numbers.split(", ")), name
    listed = {each for numbers, *_ in rows for each in numbers.split(", ")}
    assert {f"({each})" for each in re.findall(r"\\tag\{(\w+)\}", text)} <= listed
