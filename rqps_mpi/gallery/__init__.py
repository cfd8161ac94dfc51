"""The field's protocols, each one file as a user would write it. `rqps new --from` copies one."""

# Name: file. In qps-R, a number takes the place of R.
FILES = {
    "islip": "islip.py",
    "qps-R": "qps.py",
    "pim": "pim.py",
    "ilqf": "ilqf.py",
    "iocf": "iocf.py",
    "dcpim": "dcpim.py",
    "rotor": "rotor.py",
    "qps-fill": "qps_fill.py",
    "qps-keep": "qps_keep.py",
    "resilient": "resilient.py",
    "sw-qps": "sw_qps.py",
    "sb-qps": "sb_qps.py",
    "suitor": "suitor.py",
    "belief": "belief.py",
}
_CREDITS = {"priced": "our variant"} | dict.fromkeys(("qps-fill", "qps-keep", "resilient"), "ours")


def with_credit(name: str, label: str = "") -> str:
    """Return an algorithm's label, by default its name, and mark it if the algorithm is ours."""
    label = label or name
    return f"{label} ({_CREDITS[name]})" if name in _CREDITS else label
