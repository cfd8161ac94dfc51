"""Traffic as people save it: the clean file's run, or a question whose advice gives that run."""

import gzip
import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from rqps_mpi import InputError, simulate_switch

from support import SHARED, TESTS, needs_shared, only_message, rqps, summary_of, thorough

FOLDER = TESTS / "samples/traffic"
RATES = np.array([[0, 0.5, 0.125], [0.25, 0, 0.375], [0.3, 0.1, 0]])
PACKETS = np.array([[0, 0, 1], [0, 2, 1], [1, 1, 0], [3, 2, 2], [3, 0, 2], [7, 1, 1], [9, 0, 0]])


def figures(found):
    return {
        key: value
        for key, value in found["runs"][0].items()
        if key not in ("traffic", "seconds", "notes", "settings")
    }


def clean(**traffic):
    slots = None if "arrivals" in traffic else 300
    return figures(simulate_switch(scheduler="mwm", slots=slots, **traffic))


def outcomes(*options, is_answer=False):
    """The run's figures, or those that answers to its questions lead to."""
    length = ["--slots", 300] * ("--traffic" in options)
    done = rqps("switch", "--json", "--scheduler", "mwm", *length, *options)
    if done.returncode == 0:
        return [figures(summary_of(done))]
    answers = re.findall(r"(?m)^  (--.*?) +#", done.stderr)
    assert done.returncode == 2 and (answers or is_answer), done.stderr
    return [
        found
        for answer in answers
        for found in outcomes(*options, *shlex.split(answer), is_answer=True)
    ]


@pytest.mark.parametrize(
    "case", json.loads((FOLDER / "expected.json").read_text()), ids=lambda case: case["file"]
)
def test_a_case_with_a_known_answer(case):
    options = *case["options"], FOLDER / case["file"]
    if "exit" in case:
        done = rqps("switch", *options)
        assert done.returncode == case["exit"] and case["names"] in done.stderr
        return
    found = outcomes(*options)
    expected = clean(traffic=case["rates"]) if "rates" in case else clean(arrivals=case["packets"])
    assert pytest.approx(expected) in found
    assert len(found) == 1 or "or_asks_about" in case


def labelled(rows="abc", cols="abc"):
    return pd.DataFrame(RATES, list(rows), list(cols))


def demands(names=(0, 1, 2), heads=("src", "dst", "demand")):
    lines = [(names[i], names[j], RATES[i, j]) for i, j in np.argwhere(RATES)[::-1]]
    return pd.DataFrame(lines, columns=list(heads))


WAYS_OF_RATES = {
    "columns in another order": lambda f: labelled()[list("cab")].to_csv(f),
    "other names on each side": lambda f: labelled(cols="xyz").to_csv(f),
    "totals": lambda f: labelled().assign(Total=RATES.sum(1)).to_csv(f),
    "European": lambda f: labelled().to_csv(f, sep=";", decimal=",", encoding="utf-16"),
    "workbook": lambda f: labelled().to_excel(f, engine="openpyxl"),
    "parquet": lambda f: labelled()[list("bca")].to_parquet(f),
    "json": lambda f: f.write(json.dumps(RATES.tolist()).encode()),
    "npy": lambda f: np.save(f, RATES),
    "mtx": lambda f: scipy.io.mmwrite(f, sparse.coo_array(RATES)),
    "list": lambda f: demands().to_csv(f, index=False),
    "list from 1": lambda f: demands((1, 2, 3)).to_csv(f, index=False),
    "list with an index": lambda f: demands().to_csv(f),
    "bare list": lambda f: demands().to_csv(f, index=False, header=False, sep=" "),
    "list of names": lambda f: demands(("h2", "h10", "h11"), ("from", "to", "rate")).to_csv(
        f, index=False
    ),
    "flattened": lambda f: np.savetxt(f, [RATES.ravel(), RATES.T.ravel() / 2]),
}


@pytest.mark.parametrize("way", WAYS_OF_RATES)
def test_a_way_to_save_rates(way, tmp_path):
    with open(tmp_path / "f", "wb") as file:
        WAYS_OF_RATES[way](file)
    assert pytest.approx(clean(traffic=RATES)) in outcomes("--traffic", tmp_path / "f")


def test_frames_of_rates_and_any_unit_with_a_load():
    for frame in (labelled()[list("cab")], demands(), pd.DataFrame(RATES)):
        assert clean(traffic=frame) == clean(traffic=RATES)
    for unit in (1e9, 1e305, 1e-305):
        assert clean(traffic=RATES * unit, load=0.8) == clean(traffic=RATES, load=0.8)
    with pytest.raises(InputError, match=r"load=0\.6"):
        clean(traffic=RATES * 1e9)
    lopsided = simulate_switch(traffic=labelled(cols="abd"), scheduler="mwm", slots=9)
    assert lopsided["ports"] == 4 and "'c', 'd'" in lopsided["runs"][0]["notes"][0]


def packets(heads=("slot", "input", "output"), names=None):
    frame = pd.DataFrame(PACKETS, columns=list(heads))
    return (
        frame.assign(**{head: np.array(names)[frame[head]] for head in heads[1:]})
        if names
        else frame
    )


def text(before="", between=",", after="", order=(0, 1, 2)):
    lines = "".join(between.join(map(str, line)) + "\n" for line in PACKETS[:, order])
    return lambda file: file.write(f"{before}{lines}{after}".encode())


ADDRESSES = "10.100.200.9", "10.100.200.10", "10.100.200.200"
WAYS_OF_PACKETS = {
    "bare": text(),
    "padded": text(between=" , "),
    "tabs": text("time\tsrc\tdst\n", "\t"),
    "title": text(
        "Trace of rack 7\n\nslot,input,output\n", after="\nSource: the lab's own switch\n"
    ),
    "comments": text("#made today\n% by hand\n", " "),
    "input first": text("input,output,slot\n", order=(1, 2, 0)),
    "units": text("Source Port;Dest. Port;Time (slots)\n", ";", order=(1, 2, 0)),
    "time last, bare": text(order=(1, 2, 0)),
    "strange names": text("b,c,a\n", order=(1, 2, 0)),
    "gaps": lambda f: f.write(
        "\n\n".join(
            "\n".join(" ".join(map(str, line)) for line in part)
            for part in (PACKETS[:3], PACKETS[3:])
        ).encode()
    ),
    "joined": lambda f: [packets()[part].to_csv(f, index=False) for part in (np.s_[:3], np.s_[3:])],
    "shuffled": lambda f: packets()[::-1].to_csv(f, index=False),
    "floats": lambda f: packets().astype(float).to_csv(f, index=False),
    "index": lambda f: packets().to_csv(f),
    "index, no names": lambda f: pd.DataFrame(PACKETS).to_csv(f),
    "more columns": lambda f: packets().assign(kind="tcp").to_csv(f, index=False),
    "utf-16": lambda f: packets().to_csv(f, index=False, encoding="utf-16"),
    "gzip": lambda f: f.write(gzip.compress(packets().to_csv(index=False).encode())),
    "workbook": lambda f: packets().to_excel(f, index=False, engine="openpyxl"),
    "parquet": lambda f: packets()[["output", "slot", "input"]].to_parquet(f),
    "json": lambda f: f.write(json.dumps(PACKETS.tolist()).encode()),
    "json records": lambda f: packets()[["output", "slot", "input"]].to_json(f, orient="records"),
    "npy": lambda f: np.save(f, PACKETS.astype("u2")),
    "records": lambda f: np.save(f, packets()[["output", "slot", "input"]].to_records(index=False)),
    "names": lambda f: packets(names=("h2", "h10", "x")).to_csv(f, index=False),
    "addresses": lambda f: packets(("ts", "src_ip", "dst_ip"), ADDRESSES).to_csv(f, index=False),
    "bare addresses": lambda f: packets(names=ADDRESSES).to_csv(f, index=False, header=False),
    "addresses as numbers": lambda f: packets(names=(2**31, 2**31 + 5, 2**32)).to_csv(
        f, index=False
    ),
    "epoch": lambda f: packets().assign(slot=PACKETS[:, 0] + 1_700_000_000).to_csv(f, index=False),
    "dates": lambda f: (
        packets()
        .assign(slot=pd.to_datetime(PACKETS[:, 0], unit="s") + pd.Timedelta("9h"))
        .to_csv(f, index=False)
    ),
}


@pytest.mark.parametrize("way", WAYS_OF_PACKETS)
def test_a_way_to_save_packets(way, tmp_path):
    with open(tmp_path / "f", "wb") as file:
        WAYS_OF_PACKETS[way](file)
    found = outcomes("--arrivals", tmp_path / "f")
    assert clean(arrivals=PACKETS) in found
    assert len(found) == 1 or way in ("strange names", "time last, bare")


@pytest.mark.parametrize(
    ("write", "slot_time"),
    [
        ("{:.1f}".format, 0.1),
        (lambda t: f"1700000000.{round(1e7 * t):09d}", 1e-3),
        (lambda t: 1_700_000_000_000_000_001 + round(10 * t), 1),
    ],
    ids=["tenths", "nanoseconds as a fraction", "past 2^53"],
)
def test_a_time_on_a_slots_edge_falls_in_that_slot(write, slot_time, tmp_path):
    (tmp_path / "f").write_text("".join(f"{write(t / 10)},{i},{j}\n" for t, i, j in PACKETS))
    assert clean(arrivals=tmp_path / "f", slot_time=slot_time) == clean(arrivals=PACKETS)


def test_ports_whose_names_are_nearly_alike_get_a_note():
    frame = pd.DataFrame({"slot": [0, 1], "src": ["Rome", "Oslo"], "dst": ["Oslo", "ROME"]})
    found = simulate_switch(arrivals=frame, scheduler="mwm")
    assert found["ports"] == 3 and "'Rome' and 'ROME'" in found["runs"][0]["notes"][0]


@pytest.mark.parametrize("first", [0, 1_700_000_000 * 10**9])
@thorough
def test_nanoseconds_are_asked_about_and_the_advice_gives_a_short_run(first, tmp_path):
    (tmp_path / "f").write_text(f"time,src,dst,size\n{first},0,1,2\n{first + 2 * 10**8},1,0,2\n")
    (run,) = outcomes("--arrivals", tmp_path / "f", "--slots", 200_002)
    assert (run["sent"], run["drained_at"]) == (4, 200_002)


def test_unknown_names_in_a_frame_go_by_position_and_lines_may_differ_in_separator(tmp_path):
    expected = clean(arrivals=PACKETS)
    assert clean(arrivals=pd.DataFrame(PACKETS, columns=list("xyz"))) == expected
    with pytest.raises(InputError, match="not clear which columns"):
        clean(arrivals=pd.DataFrame(PACKETS, columns=["src", "dst", "z"]))
    lines = [", \t"[k % 3].join(map(str, packet)) for k, packet in enumerate(PACKETS)]
    (tmp_path / "f").write_text("\n".join(["# mine", *lines]))
    assert clean(arrivals=tmp_path / "f") == expected
    (tmp_path / "f").write_text("".join("{},{} {}\n".format(*packet) for packet in PACKETS))
    assert clean(arrivals=tmp_path / "f") == expected
    (tmp_path / "f").write_text("\n".join([*lines, "#N/A,0,1"]))
    with pytest.raises(InputError):
        clean(arrivals=tmp_path / "f")


def test_frames_and_ports_from_1():
    assert clean(arrivals=packets()[["output", "slot", "input"]]) == clean(arrivals=PACKETS)
    from_one = PACKETS + np.array([0, 1, 1])
    found = simulate_switch(arrivals=from_one, scheduler="mwm")
    assert found["ports"] == 4 and "from 1" in found["runs"][0]["notes"][0]
    assert clean(arrivals=from_one, ports=3) == clean(arrivals=PACKETS)


@pytest.mark.parametrize(
    ("options", "content", "says"),
    [
        (
            ["--traffic"],
            '<?xml version="1.0"?>\n<network/>',
            "XML or HTML, which is not read. What is wanted is a square matrix",
        ),
        (["--traffic"], "?SNDlib native format; type: network", "SNDlib"),
        (
            ["--arrivals"],
            "<!DOCTYPE html>",
            "XML or HTML, which is not read. What is wanted is lines of a time",
        ),
        (["--traffic"], ",a,a\na,1,0\nb,0,1", "used twice"),
        (
            ["--traffic"],
            "src,dst,demand\na,b,-1\nb,c,1\nc,a,1",
            "row 'a', column 'b': a rate is 0 or more",
        ),
        (["--matrix", 3, "--traffic"], "1 0 0 1\n0 1 1 0", "it has 2 matrices"),
        (["--matrix", 1, "--traffic"], "1 0 0 1 1", "no square"),
        (
            ["--arrivals"],
            "0,1,1\n1,oops,0\n2,0,0",
            "line 2, column 2: the input is a whole number from 0, not 'oops'",
        ),
        (
            ["--arrivals"],
            "t,src,dst\n0,a,b\n1,#REF!,a\n2,b,a",
            "line 3, column 2: the input is a name",
        ),
        (["--arrivals"], "t,src,dst\n0,a,b\n1,,a\n2,b,a", "line 3, column 2"),
        (["--arrivals"], "0,1\n1,0", "lines here have 2 fields"),
        (["--arrivals"], "t,src,dst,size\n0,0,1,-5", "the size is a number, 0 or more"),
        (["--arrivals"], "t,src,dst,size\n0,0,1,1e12", "--packet-size"),
        (["--columns", "t,a,a", "--arrivals"], "t,a,b\n0,0,1", "a column of their own"),
        (["--columns", "t,a,c", "--arrivals"], "t,a,b\n0,0,1", "'c' does not name one column"),
        (["--slot-time", 1e-12, "--arrivals"], "0,0,1\n1,0,1", "longer --slot-time"),
        (["--packet-size", 9, "--arrivals"], "0,0,1", "it has no sizes"),
        (["--matrix", 1, "--arrivals"], "0,0,1", "leave out --matrix"),
        (["--columns", "1,2,3", "--traffic"], "1", "--columns describes --arrivals"),
        (
            ["--format", "coflow", "--arrivals"],
            "4 2\n1 0 1 2 1 3:1.0",
            "2 coflows were declared, and 1 found",
        ),
        (
            ["--format", "coflow", "--arrivals"],
            "4 1\n1 0 2 2 1 3:1.0",
            "line 2: expected id, milliseconds",
        ),
        (["--format", "coflow", "--arrivals"], "4 1\n1 0 1 4 1 3:1.0", "port 4 is not among"),
        (["--flows"], "5 0.5\n4 1", "line 2, column 1: a size is a number, and no less"),
        (["--flows"], "5 0.5\n9 0.9", "the last share is 1 or 100"),
    ],
)
def test_a_bad_file_names_its_cause(options, content, says, tmp_path):
    (tmp_path / "f").write_text(content)
    assert says in only_message(rqps("switch", *options, tmp_path / "f"), 2)


def test_a_coflow_is_a_flow_from_each_mapper_to_each_reducer(tmp_path):
    (tmp_path / "f").write_text("4 2\n1 16 2 0 1 2 2:6.0 3:1.0\n2 40 1 3 1 0:2.5\n")
    flows = [(0, 0, 2, 3), (0, 0, 3, 1), (0, 1, 2, 3), (0, 1, 3, 1), (3, 3, 0, 3)]
    assert outcomes("--slot-time", 8, "--arrivals", tmp_path / "f") == [
        clean(arrivals=flows, columns="1,2,3,4")
    ]


@needs_shared
def test_the_public_files_have_their_published_facts():
    data, quick = SHARED / "data", {"scheduler": "output-queued"}
    abilene = simulate_switch(traffic=data / "abilene-tm.txt", matrix=1, load=0.9, **quick)
    assert abilene["runs"][0]["throughput"] == pytest.approx(0.287, abs=0.002)
    assert "--columns 4,1,2,3" in rqps("switch", "--arrivals", data / "opera-flows.txt").stderr
    opera = simulate_switch(
        arrivals=data / "opera-flows.txt",
        columns="4,1,2,3",
        slot_time=120_000,
        packet_size=150_000,
        **quick,
    )
    assert (opera["ports"], opera["runs"][0]["sent"], opera["runs"][0]["flows"]["count"]) == (
        648,
        19_347,
        300,
    )
    hour = simulate_switch(
        arrivals=data / "FB2010-1Hr-150-0.txt",
        format="coflow",
        slot_time=800,
        packet_size=100,
        **quick,
    )
    assert (hour["ports"], hour["runs"][0]["flows"]["count"]) == (150, 706_397)
