"""The rules of docs/architecture.md."""

import ast
import graphlib
import importlib.util
import re
from pathlib import Path

from support import ROOT

PACKAGE = ROOT / "rqps_mpi"
# From the top down. A module belongs to the longest of these names with which its own begins.
LAYERS = """
__main__ cli api drivers studies,report assignment,switch.sweeps,run.compile_all run switch
algorithms,paper.serenade,paper.serena options gallery,ports paper readers graph
options.declaring,options.kinds,options.graphs network cluster,compiled
choices spelling errors,loading
"""
DEPTHS = {name: k for k, layer in enumerate(LAYERS.split()) for name in layer.split(",")}
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def module_of(path):
    return ".".join(("rqps_mpi", *path.with_suffix("").parts)).removesuffix(".__init__")


MODULES = set(map(module_of, SOURCES))


def depth_of(module):
    name = module.removeprefix("rqps_mpi.")
    return DEPTHS[max((x for x in DEPTHS if f"{name}.".startswith(f"{x}.")), key=len)]


def imported_by(path, text):
    """Wherever that happens: at the top, in a function, for types alone, or through `load`."""
    package = ".".join(("rqps_mpi", *path.parts[:-1]))
    late = re.findall(r'load\(\s*"([\w.]+)"', text)
    found = {importlib.util.resolve_name(name, package) for name in late}
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            found |= {each.name for each in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            parts = [f"{source}.{each.name}" for each in node.names]
            found |= {part if part in MODULES else source for part in parts}
    # The package itself holds only the version, and loads the rest on first use.
    return {name for name in found if name.startswith("rqps_mpi.")}


IMPORTS = {module_of(path): imported_by(path, text) for path, text in SOURCES.items()}
del IMPORTS["rqps_mpi"]


def test_absolute_imports_are_seen_too():
    text = "import rqps_mpi.api\nfrom rqps_mpi import cli\nfrom rqps_mpi.run.loop import run"
    found = imported_by(Path("paper/qps.py"), f'{text}\nload("rqps_mpi.report")')
    assert found == {f"rqps_mpi.{name}" for name in ("api", "cli", "run.loop", "report")}


def test_imports_run_down_the_layers():
    upward = [
        (module, target)
        for module, targets in IMPORTS.items()
        for target in targets
        if depth_of(target) < depth_of(module)
    ]
    assert not upward


def test_no_files_import_each_other_in_a_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == MODULES - {"rqps_mpi"}


def test_only_the_cluster_and_the_transports_load_mpi():
    loaders = {path.parent.name for path, text in SOURCES.items() if "from mpi4py import" in text}
    assert loaders == {"cluster", "transports"}
