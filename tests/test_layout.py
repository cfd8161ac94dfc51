"""The rules of docs/architecture.md."""

import re

from support import ROOT

PACKAGE = ROOT / "rqps_mpi"
LAYERS = """cli api studies,report assignment,run online algorithms ports protocol readers graph
network cluster,compiled"""
DEPTH = {name: k for k, layer in enumerate(LAYERS.split()) for name in layer.split(",")}
SOURCES = {path.relative_to(PACKAGE): path.read_text() for path in PACKAGE.rglob("*.py")}


def test_imports_run_one_way():
    upward = [
        (str(path), target)
        for path, text in SOURCES.items()
        for dots, target in re.findall(r"from (\.+)(\w+)", text)
        if len(dots) == len(path.parts) and target in DEPTH
        if DEPTH[target] < DEPTH.get(path.parts[0].removesuffix(".py"), 0)
    ]
    assert not upward


def test_only_the_cluster_and_the_transports_load_mpi():
    loaders = {path.parent.name for path, text in SOURCES.items() if "from mpi4py import" in text}
    assert loaders == {"cluster", "transports"}
