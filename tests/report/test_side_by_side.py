from support import TESTS, only_message, rqps, solved


def test_runs_of_every_kind_share_a_page(tmp_path):
    folders = [tmp_path / "a" / "run", tmp_path / "b" / "run", tmp_path / "<i>$x"]
    choices = ("priced", "--clock"), ("serena",), ("serenade", "--slots", 0)
    found = [
        solved("--random", 12, "--out", folder, "--algorithm", *choice)
        for folder, choice in zip(folders, choices, strict=True)
    ]
    page = tmp_path / "new" / "page.html"
    assert rqps("report", *folders, "--out", page).returncode == 0
    text = page.read_text()
    assert all(name in text for name in ("a/run", "b/run", "&lt;i&gt;$x", "Span a slot"))
    assert all(f"{summary['weight']:.12g}" in text for summary in found)
    assert text.count("<img") == 2
    assert "may not be comparable" not in text
    assert rqps("report", folders[1], TESTS / "samples" / "run-v1", "--out", page).returncode == 0
    assert "may not be comparable" in page.read_text()

    assert "--out PAGE.html" in only_message(rqps("report", *folders), 2)
    assert "is a folder" in only_message(rqps("report", *folders, "--out", tmp_path), 2)
    clash = folders[0] / "ports.csv"
    assert "part of a run" in only_message(rqps("report", *folders, "--out", clash), 2)
