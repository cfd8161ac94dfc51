import pandas as pd
import pytest

from rqps_mpi import InputError
from rqps_mpi.choices import MOST_SLOTS
from rqps_mpi.readers.outages import read_outages

ROWS = [("input", 3, 10, 20), ("output", 0, 5, None), ("input", 3, 15, 30), ("input", 1, 7, 7)]
TABLE = [[1, 5, MOST_SLOTS], [6, 10, 30]]


def read(text, tmp_path):
    (path := tmp_path / "outages.csv").write_bytes(text.encode())
    return read_outages(path, 4).table.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "side,port,start,end\ninput,3,10,30\noutput,0,5,\n",
        "output,0,5,\ninput,3,10,30",
        "output,0,5\ninput,3,10,30\n",
        "\ufeffSide;Port;Start;End\r\nINPUT;3;10;30\r\n\r\n;;;\r\n Output ;0;5;\r\n",
        "Planned outages\n\nstart\tend\tport\tside\twhy\n"
        "10\t30\t3\tinput\tfan\n5\tinf\t0\toutput\tfire\n",
        "# by hand\ninput 3 10 20\ninput 3 20 30\noutput 0 5\n",
        ",side,port,start,end\n0,input,3,10,30.0\n1,output,0,5,\n",
    ],
)
def test_a_file_as_people_write_it(text, tmp_path):
    assert read(text, tmp_path) == TABLE


def test_rows_frames_and_workbooks(tmp_path):
    frame = pd.DataFrame(ROWS, columns=["side", "port", "start", "end"])
    frame.to_excel(tmp_path / "outages.xlsx", index=False)
    frame.to_parquet(tmp_path / "outages.parquet")
    for given in (ROWS, frame, tmp_path / "outages.xlsx", tmp_path / "outages.parquet"):
        assert read_outages(given, 4).table.tolist() == TABLE


def test_the_ends_may_all_be_empty_and_so_may_the_list(tmp_path):
    for text in ("side,port,start,end\noutput,0,5,\n", "output,0,5,\n", "output,0,5"):
        assert read(text, tmp_path) == TABLE[:1]
    assert read("side,port,start,end\n", tmp_path) == read_outages([], 4).table.tolist() == []


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("input,4,0,1", "the ports are 0 to 3"),
        ("input,-1,0,1", "the ports are 0 to 3"),
        ("middle,1,0,1", "input or output"),
        ("input,1,0.5,1", "the start is a slot"),
        ("input,1,,1", "the start is a slot"),
        ("input,1,0,soon", "the end is a slot"),
        ("input,1,9,8", "before it starts"),
    ],
)
def test_a_bad_outage_is_refused_with_its_line(line, said, tmp_path):
    for text in (
        f"side,port,start,end\ninput,0,0,1\n{line}\n",
        f"input,0,0,1\n\n{line}\ninput,0,0,1",
    ):
        with pytest.raises(InputError, match=f"outages.csv, line 3.*{said}"):
            read(text, tmp_path)
