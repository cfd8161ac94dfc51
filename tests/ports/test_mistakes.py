"""Each mistake gets one message that says what and where, compiled or interpreted."""

import textwrap

import pytest

from support import RQPS, also, launch, mpiexec, only_message, rqps

PAGE = """\
import math, random
import numpy as np
from rqps_mpi.ports import *
TABLE, LIST, COUNT = np.zeros(4), [1], 0
def forever(k): return forever(k)
@at_outputs
def read(port):
    len(port.inbox)
@{mark}
def first(port):
{body}
def protocol(n):
    return Protocol({steps}, state={{"x": int, "a": (int, 3)}}, message={{"w": float}})
"""


def page(folder, body, mark="at_inputs", steps="[first, read]"):
    text = PAGE.format(body=textwrap.indent(body, "    "), mark=mark, steps=steps)
    (folder / "mine.py").write_text(text)
    return folder / "mine.py"


def message_of(file, *options):
    return only_message(rqps("solve", "--random", 4, "--algorithm", file, *options), 2)


BEFORE_THE_RUN = [
    ("TABLE[port.id] = 1", "`TABLE` is of type ndarray, and could carry state between ports"),
    ("port.match(LIST[0])", "`LIST` is of type list"),
    ("LIST.append(1)", "could carry state"),
    ("global COUNT; COUNT += 1", "a global could carry state"),
    ("forever.seen = 1", "cannot be assigned"),
    ("port.match(random.randrange(4))", "use port.random(k)"),
    ("x = np.random.rand()", "use port.random(k)"),
    ("port.state.y = 1", "the declared state has no y; it has x, a. Declare it"),
    ("port.x += 1", "cannot be assigned"),
    ("y = port.x", "write port.state.x"),
    ("port.partner = 1", "call port.match(other)"),
    ("y = port.shared", "a port has no shared"),
    ("y = port.__class__", "a port has no __class__"),
    ("y = port.inbx", "did you mean inbox?"),
    ("y = port.inbox[0].weight", "the declared message has no weight"),
    ("y = port.constants.k", "the declared constants has no k"),
    ("y = port.inbox[0] + 8", "is a message, where a number is needed"),
    ("y = port.inbox[0]['w']", "a field is read with a dot"),
    ("port.inbox[0].w = 1", "cannot be assigned"),
    ("y = port.inbox[0] if port.id else 5", "is a message in one place and a number in another"),
    ("y = port.draw", "must be called"),
    ("y = port.id()", "leave out the brackets"),
    ("y = port.random()", "takes one argument, not 0"),
    ("port.to_output(0, 1, 2)", "the fields declared in Protocol(message=...), which are w"),
    ("port.weight(j=2)", "in order, with no names"),
    ("y = [0] * port.n", "cannot make lists"),
    ("y = np.zeros(3)", "declare an array"),
    ("y = sum(port.state.a)", "write a for loop"),
    ("y = max(port.state.a)", "loop over it"),
    ("y = port.state.a.sum()", "loop over it"),
    ("y = 1 in port.state.a", "loop over it"),
    ("port.state.a += 1", "is an array"),
    ("port.state.a[1:] = 0", "works on a whole array"),
    ("y = max(port.inbox, key=lambda m: m.w)", "write a for loop"),
    ("forever(1)", None),
    ("read(port)", "read is a step"),
    ("y = nobody", "the name nobody is not defined"),
    ("y = 0xFFFFFFFFFFFFFFFF", "does not fit in 64 bits"),
    ("y = f'{port.id}'", "cannot be compiled"),
    ("import os", "import at the top"),
    ("del port", "cannot be compiled"),
    ("for j in port.edges(): port.match(j)", "is a tuple of 2, where a number is needed"),
    ("for j in port.n: pass", "no length or items"),
]


@pytest.mark.parametrize(("body", "says"), BEFORE_THE_RUN)
def test_a_mistake_that_shows_in_the_code(body, says, tmp_path):
    message = message_of(file := page(tmp_path, body))
    assert message == message_of(file, "--interpret")
    assert (
        "line 11, step first: " if says else "line 5, step first: forever calls itself"
    ) in message
    assert (says or "") in message


IN_THE_RUN = {
    "port.to_output(port.partner)": "the address -1 (NOBODY) is out of range",
    "port.to_output(port.n)": "the address 4 is out of range",
    "port.to_input(0)": "nobody will read, since the next step, read, does not run at inputs",
    "port.match(4)": "the partner 4 is out of range",
    "y = port.weight(NOBODY)": "the output -1 (NOBODY) is out of range",
    "port.state.a[3] = 1": "the index 3 is out of range for a length of 3",
    "port.state.a[port.partner] = 1": "the index -1 (NOBODY) is out of range",
    "y = port.inbox[0].w": "the index 0 is out of range for a length of 0",
    "port.state.x = 0.5": "a whole number of 64 bits is needed, not 0.5",
    "y = port.random(0)": "needs a k of 1 or more",
    "y = 1 / port.state.x": "division by zero",
    "y = 1 % port.state.x": "by zero",
    "y = math.log(port.state.x)": "undefined|math domain",
    "y = 2 ** port.partner": "undefined|no negative power",
    "y = 1 << port.partner": "undefined|negative shift",
    "y = int(math.inf)": "not inf|infinity",
    "assert port.id < 0": "assert port.id < 0|AssertionError",
    "raise KeyError(f'{port.id}')": "KeyError",
    "port.match(y if port.id else y); y = 1": "y has no value yet|UnboundLocalError",
}


def test_a_mistake_that_shows_in_the_run(tmp_path):
    """All in one step, so that it is compiled once."""
    lines = [
        f"if port.constants.case == {k} and port.slot == 1 and port.id == 2: {body}"
        for k, body in enumerate(IN_THE_RUN)
    ]
    file = page(tmp_path, "\n".join(lines))
    text = file.read_text().replace("protocol(n)", "protocol(n, case)")
    file.write_text(text.replace("message=", "constants={'case': case}, message="))
    for k, says in enumerate(IN_THE_RUN.values()):
        for mode in ([], ["--interpret"]):
            message = message_of(file, "--set", f"case={k}", *mode)
            assert f"mine.py, line {11 + k}, step first, slot 1, input 2: " in message
            assert any(words in message for words in says.split("|")), message


@pytest.mark.parametrize("mode", [[], ["--interpret"]])
@pytest.mark.parametrize(
    ("body", "options", "says"),
    [
        (
            "port.match(port.id % 3)",
            {},
            "after step read, slot 0: two inputs, 0 and 3, are both matched to output 0",
        ),
        ("port.match(port.id % 3)", {"steps": "[first, POPULATE, MERGE]"}, "two inputs, 0 and 3"),
        (
            "port.match(port.id)",
            {"steps": "[first, POPULATE, MERGE]"},
            "the ends disagree: output 0 is matched to nobody, but input 0 is",
        ),
        (
            "port.match(port.id)",
            {"mark": "at_outputs", "steps": "[first, POPULATE, MERGE]"},
            "output 0 is matched to input 0, but no input is",
        ),
        ("y = port.total", {"mark": "at_outputs"}, "only an input knows its weights"),
        ("y = port.weight(0)", {"mark": "at_all"}, "slot 0, output 0: an output asks for a weight"),
        ("port.to_output(0)", {"steps": "[first]"}, "it is the slot's last step"),
        (
            "port.to_output(0)",
            {"steps": "[first, first]", "mark": "at_all"},
            "first, never looks at port.inbox",
        ),
        ("best = None\nfor m in port.inbox: best = m\nport.match(best.sender)", {}, "None"),
        ("return 1", {}, "a step's result goes nowhere"),
    ],
)
def test_a_mistake_in_how_steps_fit(body, options, says, mode, tmp_path):
    assert says in message_of(page(tmp_path, body, **options), *mode)


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (
            "print(port.id)",
            "line 11, step first: print and breakpoint work only in plain Python; add --interpret",
        ),
        (
            "pass\ny = port.uniform() & 1",
            "line 12, step first: this line cannot be compiled, since there is no and(float, int)",
        ),
        ("y = 1 if port.id else (1, 2)", "in one place"),
        ("y = 1.5 << port.id", "line 11, step first"),
    ],
)
def test_nobody_is_shown_numbas_report(body, says, tmp_path):
    message = message_of(page(tmp_path, body))
    assert says in message and "numba" not in message.lower().replace(str(tmp_path).lower(), "")


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("@at_inputs\n", "", "step first needs @at_inputs, @at_outputs or @at_all"),
        ("@at_inputs", "@at_inputs()", "line 9: TypeError"),
        ("first(port):", "first(port, n):", "a step takes one argument"),
        ("first(port):", "first(port)", "line 10: expected ':'"),
        ("[first, read]", "[first, MERGE]", "line 13: POPULATE and MERGE come together"),
        ("[first, read]", "[[first, read] * 2]", "join lists with +"),
        ("[first, read]", "first", "the steps are a list"),
        ("[first, read]", "[]", "at least one step"),
        ("first", "slot", "reports use the name 'slot'"),
        ('"x": int', '"x": 0', "'x' in state= must be int, float, bool, or an array"),
        ('"w": float', '"sender": int', "has a sender already"),
        ("(int, 3)", "(int, n**30)", "the state of"),
        ("return Protocol", "Protocol", "must return a Protocol, not None"),
        ("def protocol(n)", "def main(n)", "has no `def protocol(n)`"),
        ("def protocol(n)", "def protocol(n, k)", "needs the setting k, from --set"),
        ("import math,", "import maths,", "line 1: ModuleNotFoundError"),
        ("COUNT = np", "COUNT = exit(0), np", "line 4: SystemExit"),
    ],
)
def test_a_mistake_around_the_steps(old, new, says, tmp_path):
    file = page(tmp_path, "pass")
    file.write_text(file.read_text().replace(old, new))
    assert says in message_of(file)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        (["--set", "k=1"], "'k' is no setting of"),
        (["--set", "k"], "it is like window=8"),
        (["--set", "k=1,2"], "and `rqps convergence` take a list"),
        (["--accept", "tree"], "no accept rule but direct"),
        (["--merge", "conservative"], "changes MERGE, which"),
        (["--algorithm", "absent.py"], "absent.py: No such file"),
        (["--algorithm", "serenad"], "one of serenade"),
        (["--algorithm", "serenade", "--interpret"], "is for a protocol that is written"),
    ],
)
def test_a_mistake_in_the_options(options, says, tmp_path):
    assert says in message_of(page(tmp_path, "pass"), *options)


@pytest.mark.parametrize(
    ("body", "steps", "ranks"),
    [
        (
            "port.to_output(0, 1 // (port.id < 4 or port.slot < 3))",
            "[first, read, POPULATE, MERGE]",
            3,
        ),
        also("if port.id in (0, 8) and port.slot == 2: port.match(7)", "[first]", 3),
        also("if port.id == 8: port.match(7)", "[first, POPULATE, MERGE]", 2),
        also("assert port.id < 8 or port.slot < 8", "[read, first]", 5),
    ],
)
def test_a_fault_on_one_rank_gives_the_same_message_as_in_one_process(body, steps, ranks, tmp_path):
    run = "solve", "--random", 9, "--algorithm", page(tmp_path, body, steps=steps)
    assert only_message(launch([*mpiexec(ranks), *RQPS, *run]), 2) == only_message(rqps(*run), 2)
