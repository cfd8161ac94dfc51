"""Replaying real traffic with SimGrid, as network/transports/crossing.py would carry it."""

import re
import shutil
import subprocess
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from ..cluster.limits import require_open_files
from ..errors import InputError, RqpsError
from ..graph.block import Graph
from ..network.transports.transport import cell_bytes
from ..network.transports.wire import CELL_HEADER
from ..options.studies import ProjectOptions
from ..paper.serenade import batch_for
from .calibration import Calibration
from .rank_traffic import Round, rounds_on
from .time_model import PEERS_A_BLOCK, Link

FLOPS = 1e9  # a second's computing on this machine, as a trace states it
_BYTE = 6  # SimGrid's number for MPI_BYTE
_HOSTS_A_SWITCH = 16
_SPARE_FILES = 64
_FAT_TREE = """<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <config>
    <prop id="smpi/bw-factor" value="0:1"/>
    <prop id="smpi/lat-factor" value="0:1"/>
  </config>
  <zone id="world" routing="Full">
    <cluster id="tree" prefix="host" suffix="" radical="0-{last}" speed="{flops}f" core="{places}"
      bw="{bandwidth}Bps" lat="{hop}s" loopback_bw="100GBps" loopback_lat="1e-7s"
      topology="FAT_TREE" topo_parameters="2;{leaf},{switches};1,{leaf};1,1"/>
  </zone>
</platform>
"""


class Cluster(NamedTuple):
    places: int  # ranks a host
    link: Link
    overhead: float  # seconds of a core, to send a message or to receive one
    platform: Path | None  # in place of the fat tree


def require_simgrid(ranks: int) -> None:
    """Refuse to start without SimGrid, or if it could not keep each rank's trace open."""
    require_open_files(ranks + _SPARE_FILES, f"a replay of --max-ranks {ranks}")
    if shutil.which("smpirun") is None:
        raise RqpsError("--simgrid needs smpirun on PATH; Debian has it in libsimgrid-dev")


def host_names(platform: Path) -> list[str]:
    try:
        root = ElementTree.parse(platform).getroot()
        names = []
        for part in root.iter():
            spans = part.get("radical", "").split(",") if part.tag == "cluster" else []
            for span in spans:
                numbers = range(int(span.partition("-")[0]), int(span.rpartition("-")[2]) + 1)
                names += [
                    f"{part.get('prefix')}{k}{part.get('suffix')}" for k in numbers[: 1 << 16]
                ]
            if part.tag == "host":
                names.append(part.get("id", ""))
    except (OSError, ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{platform} cannot be read as a SimGrid platform: {error}") from None
    return names


def _actions(rank: int, ranks: int, places: int, traffic: Round, flops: float) -> Iterator[str]:
    """Yield one rank's actions in one round.

    A barrier on a host is a word to its leader, and one back.
    """
    host, place = divmod(rank, places)
    heads = range(0, ranks, places)
    cell = cell_bytes(ranks)
    sizes = [min(places, ranks - head) for head in heads]
    head = heads[host]
    members = range(heads[host] + 1, heads[host] + sizes[host])

    def step(sends: dict[int, int], receives: dict[int, int]) -> Iterator[str]:
        yield from (f"irecv {peer} 0 {size} {_BYTE}" for peer, size in receives.items())
        yield from (f"isend {peer} 0 {size} {_BYTE}" for peer, size in sends.items())
        if sends or receives:
            yield "waitall"

    def all_to_all(sends: dict[int, int], receives: dict[int, int], apart: int) -> Iterator[str]:
        """Exchange in blocks of peers, as MPICH does. The peers are `apart` ranks apart."""
        span = PEERS_A_BLOCK * apart
        for block in range(-(-ranks // span)):
            yield from step(
                {to: x for to, x in sends.items() if (rank - to) % ranks // span == block},
                {by: x for by, x in receives.items() if (by - rank) % ranks // span == block},
            )

    yield f"compute {flops:.0f}"
    if place:
        yield from step({head: 4}, {head: 4})
    else:
        cells = {other: cell * places for other in heads if other != head}
        yield from step({}, dict.fromkeys(members, 4))
        yield from all_to_all(cells, cells, places)
        yield from step(dict.fromkeys(members, 4), {})
    is_long = traffic.loads > cell - 8 * CELL_HEADER
    carried = [
        to
        for to in np.flatnonzero(is_long[host]).tolist()
        if to // places != host and to % places % sizes[host] == place
    ]
    awaited = [other for other in np.flatnonzero(is_long[:, rank]).tolist() if other != host]
    yield from all_to_all(
        {to: traffic.loads[host, to] for to in carried},
        {heads[other] + place % sizes[other]: traffic.loads[other, rank] for other in awaited},
        1,
    )


def replay(rounds: list[Round], computing: float, cluster: Cluster, folder: Path) -> float:
    """Return the simulated seconds.

    The busiest rank computes for `computing` in all, and the rest in step.
    """
    hosts, ranks = rounds[0].loads.shape
    folder.mkdir(parents=True, exist_ok=True)
    platform = cluster.platform or _write_fat_tree(folder / "platform.xml", hosts, cluster)
    if len(names := host_names(platform)) < hosts:
        raise InputError(f"{ranks} ranks need {hosts} hosts, and {platform} has {len(names)}")
    a_message = FLOPS * computing / np.sum([each.handled for each in rounds], axis=0).max()
    for rank in range(ranks):
        actions = ["init"]
        for each in rounds:
            actions += _actions(rank, ranks, cluster.places, each, a_message * each.handled[rank])
        lines = (f"{rank} {action}\n" for action in [*actions, "finalize"])
        (folder / f"rank{rank}.txt").write_text("".join(lines))
    (folder / "traces.txt").write_text("".join(f"rank{rank}.txt\n" for rank in range(ranks)))
    (folder / "hosts.txt").write_text(
        "".join(f"{names[r // cluster.places]}\n" for r in range(ranks))
    )
    if cluster.platform:  # smpirun is a script, and would split a name at its spaces
        (folder / "platform.xml").write_bytes(platform.read_bytes())
    overheads = [f"--cfg=smpi/{name}:0:{cluster.overhead:g}:0" for name in ("os", "ois", "or")]
    files = "-platform", "platform.xml", "-hostfile", "hosts.txt", "-replay", "traces.txt"
    command = ["smpirun", "-np", str(ranks), *files, *overheads]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if not (found := re.search(r"Simulation time (\S+)", done.stderr + done.stdout)):
        faults = [line for line in done.stderr.splitlines() if "/INFO]" not in line]
        raise RqpsError(f"SimGrid failed in {folder}: {' '.join(faults)[:300]}")
    return float(found[1])


def seconds_by_ranks(
    graph: Graph, calibration: Calibration, options: ProjectOptions, progress_bar: Any
) -> dict[int, float]:
    """Return the whole run's simulated time. Its first slots are replayed, and scaled up."""
    work, pace, link, _ = calibration
    most = min(options.max_ranks, work.ports)
    counts = sorted({most, *(2**k for k in range(4, most.bit_length()))})
    slots = min(work.slots, max(2, batch_for(work.ports, most)))
    scale = work.slots / slots
    cluster = Cluster(options.ranks_per_host, link, options.overhead, options.platform)
    traffic = rounds_on(graph, replace(options.for_engine(), slots=slots), counts, cluster.places)
    simulated = {}
    with progress_bar("replays", len(counts), True) as show:
        for done, (ranks, rounds) in enumerate(traffic.items()):
            show(done, f"{ranks} ranks")
            # Rounds that turn out to be empty cost a swap of cells all the same.
            empty = Round(*(0 * part for part in rounds[0]))
            rounds += [empty] * round(work.exchanges_on(ranks) / scale - len(rounds))
            computing = pace.computing(work, ranks) / scale
            folder = options.out / "simgrid" / str(ranks)
            simulated[ranks] = scale * replay(rounds, computing, cluster, folder)
    return simulated


def _write_fat_tree(path: Path, hosts: int, cluster: Cluster) -> Path:
    """Write a fat tree of two levels, with no oversubscription.

    A host's card has the link's bandwidth.
    """
    leaf = min(_HOSTS_A_SWITCH, max(2, hosts))
    switches = max(2, -(-hosts // leaf))
    shape = {"last": leaf * switches - 1, "leaf": leaf, "switches": switches}
    speeds = {"flops": FLOPS, "bandwidth": cluster.link.bandwidth, "hop": cluster.link.latency / 2}
    path.write_text(_FAT_TREE.format(places=cluster.places, **shape, **speeds))
    return path
