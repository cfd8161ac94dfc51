"""Compiled code gives Python's value, whatever mixture of ints, floats and None a step holds."""

import math
import random

import numpy as np
import pytest

from rqps_mpi import InputError, solve
from rqps_mpi.ports import Protocol, at_all

from support import also

PAGE = """\
import math
from rqps_mpi.ports import *
WHOLES = (0, 1, -1, 7, -12, 2**53, 2**53 + 1, -(2**53) - 3, 2**60 + 1, 3**39, 2**63 - 1, -(2**63))
REALS = (0.0, -0.0, 0.5, -2.5, 7.0, 2.0**53, 2.0**60, 2.0**63, -2.0**63, math.inf, 2.675, math.nan)
def either(port):
    if port.random(2):
        return WHOLES[port.random(len(WHOLES))]
    return REALS[port.random(len(REALS))]
def lower(x, y):
    if y < x:
        x = y
    return x
def small(x):
    return x if -2.0**63 <= x < 2.0**63 else 3
def note(port, k, x):
    is_whole = x * 0 + 2**53 + 1 > 2**53 and x * 0 == 0
    port.state.wholes[k] = x if is_whole else -99
    port.state.reals[k] = x if x == x else -99
@at_all
def step(port):
    a, b = WHOLES[port.random(len(WHOLES))], port.random(9) - 4
    x, m, w = REALS[port.random(len(REALS))], either(port), either(port)
    maybe = either(port) if port.random(2) else None
{}
def protocol(n):
    return Protocol([step], {{"wholes": (int, 32), "reals": (float, 32)}})
"""
LEAVES = ["a", "b", "x", "m", "w", "m", "w", "3", "-2", "0.5", "(a > b)", "(maybe or 2)"]
FORMS = [
    *(f"{{}} {op} {{}}" for op in ("+", "-", "*", "<", "<=", "==", "!=", ">", ">=", "and", "or")),
    *(f"small({{}}) {op} ({{}} or 7)" for op in ("/", "//", "%")),
    *(f"{name}({{}}, {{}})" for name in ("min", "max", "lower")),
    *(f"{name}(small({{}}))" for name in ("round", "int", "math.floor", "math.ceil", "math.trunc")),
    *("-{}", "+{}", "abs({})", "float({})", "bool({})", "not {}", "math.copysign({}, b)"),
    *("{} if {} else {}", "{} <= {} < {}", "max(({}, {}, {}))", "({}, {})[b % 2]", "maybe == {}"),
    *("({}, {}) < ({}, {})", "({}, 1) == ({}, 1.0)", "{} in ({}, 7)", "{} in range(-3, 9, 2)"),
    *("int(small({})) ^ int(small({}))", "int(small({})) >> b % 70", "~int(small({}))"),
    *("round({}, b % 4)", "small({}) ** (b % 3)", "math.isnan({})"),
]  # fmt: skip
STATEMENTS = [
    "m = {}",
    "if {}: w = {}",
    "m, w = {}, {}",
    "for w in ({}, {}): m += w",
    "for _ in range(b): x = {}",
    "if maybe is not None and {}: maybe = min(maybe, {})",
]


def filled(form, rng, depth):
    return form.format(*(expression(rng, depth) for _ in range(form.count("{}"))))


def expression(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    return f"({filled(rng.choice(FORMS), rng, rng.randrange(depth))})"


def both_ways(lines, states, folder):
    (file := folder / "p.py").write_text(PAGE.format("\n".join(f"    {x}" for x in lines)))
    found = [solve(np.eye(300), file, 1, interpret=way) and states() for way in (False, True)]
    wrong = {k % 32 for k in np.argwhere(found[0] != found[1])[:, 2]}
    assert not wrong, [line for line in lines if any(f"port, {k}," in line for k in wrong)]
    assert len(np.unique(found[0])) > 20


@pytest.mark.parametrize("half", [0, 1])
def test_every_form_on_mixed_values(half, states, tmp_path):
    lines = [
        f"note(port, {k}, {form.format('m', 'w', 'a', 'x')})"
        for k, form in enumerate(FORMS[half::2])
    ]
    both_ways(lines, states, tmp_path)


@pytest.mark.parametrize("seed", [0, 1, *(also(seed) for seed in range(2, 12))])
def test_generated_steps(seed, states, tmp_path):
    rng, lines = random.Random(seed), []
    for k in range(8):
        lines += [filled(rng.choice(STATEMENTS), rng, 1), f"note(port, {k}, {expression(rng, 2)})"]
    both_ways([*lines, "note(port, 8, m)", "note(port, 9, w)"], states, tmp_path)


def test_ranges_whose_ends_are_too_far_apart_for_64_bits(states, tmp_path):
    lines = [
        "c = WHOLES[port.random(len(WHOLES))]",
        "r = range(a, c, (WHOLES[8 + port.random(4)] >> port.random(3)))",
        "note(port, 0, len(r))",
        "note(port, 1, WHOLES[port.random(len(WHOLES))] in r or a + b in range(a, c, b or 3))",
        "for item in r: note(port, 2, item)",
        "for item in reversed(r): note(port, 3, item)",
        "for k, item in enumerate(r): note(port, 4, k + item // 2)",
        "for item in range(a, c, b or 1): note(port, 5, item); break",
    ]
    both_ways(lines, states, tmp_path)


def test_quotients_and_roundings_are_pythons_to_the_last_bit(states):
    @at_all
    def step(port):
        state = port.state
        state.a = (port.random(2**31) - 2**30 << 33) + port.random(2**33) >> port.random(20)
        state.b = (port.random(2**31) << 32) + port.random(2**32) >> port.random(62) or -1
        state.x, state.digits = (port.random(10**5) * 10 + 5) / 10**4, port.random(5)
        state.quotient, state.rounded = state.a / state.b, round(state.x, state.digits)
        state.log = math.log(state.x, 3)

    fields = dict.fromkeys(["a", "b", "digits"], int)
    fields |= dict.fromkeys(["x", "quotient", "rounded", "log"], float)
    solve(np.eye(2000), lambda n: Protocol([step], fields), 1)
    wholes, reals = states().reshape(-1, 7)[:, :3], states(float).reshape(-1, 7)[:, 3:]
    for (a, b, digits), (x, *found) in zip(wholes.tolist(), reals.tolist(), strict=True):
        assert found == [a / b, round(x, digits), math.log(x, 3)]


@pytest.mark.parametrize("interpret", [False, True])
@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("note(port, 0, m & 1)", "float"),
        ("note(port, 0, maybe < 1)", "None"),
        ("port.state.wholes[0] = int(2.0**63)", "64 bits"),
    ],
)
def test_what_python_refuses_is_refused(line, says, interpret, tmp_path):
    (file := tmp_path / "p.py").write_text(PAGE.format(f"    {line}"))
    with pytest.raises(InputError, match=f"step step, slot 0, input .*{says}"):
        solve(np.eye(20), file, 1, interpret=interpret)
