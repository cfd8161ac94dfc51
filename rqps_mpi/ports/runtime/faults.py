"""What went wrong while a protocol ran, in one sentence that says where."""

import traceback

from ...errors import InputError, RqpsError, TooLargeError
from ...network.recording import Mistake
from ..language.functions import Site
from ..program import Program
from . import frame as f

_CAUSES = {
    f.RAISED: "it stopped at `{text}`",
    f.UNASSIGNED: "{text} has no value yet; give it one before the loop or the branch that sets it",
    f.NOT_WHOLE: "a whole number of 64 bits is needed, not {value}",
    f.BY_ZERO: "division by zero",
    f.UNDEFINED: "`{text}` is undefined here, or too large",
    f.DIGITS: "a compiled step rounds to between 0 and 22 digits, not {value}",
    f.BAD_INDEX: "the index {value} is out of range for a length of {other}",
    f.BAD_ADDRESS: "the address {value} is out of range, since {ids}",
    f.BAD_PARTNER: "the partner {value} is out of range, since {ids}",
    f.BAD_OUTPUT: "the output {value} is out of range, since {ids}",
    f.BAD_LIMIT: "port.random(k) needs a k of 1 or more, not {value}",
    f.AT_OUTPUT: "an output asks for a weight, which only inputs know; test port.is_input first",
    f.UNREAD: "it sends a message that nobody will read, since {unread}",
}


class Interrupted(RqpsError):
    pass


def _why_unread(program: Program, round_: int, side: int) -> str:
    if round_ + 1 == len(program.order):
        return "it is the slot's last step; add one that reads port.inbox"
    if round_ + 1 == program.ending_at:
        return "POPULATE comes next; add a step before it that reads port.inbox"
    following = program.steps[program.order[round_ + 1]]
    if side not in following.sides:
        return f"the next step, {following.name}, does not run at {('inputs', 'outputs')[side]}"
    return f"the next step, {following.name}, never looks at port.inbox"


def _about_partners(program: Program, frame: f.Frame, output: int) -> InputError:
    claimant, other = int(frame["other"]), int(frame["culprit"])
    if frame["fault"] == f.TWO_INPUTS:
        cause = f"two inputs, {claimant} and {other}, are both matched to output {output}"
    else:
        own = f"input {other}" if other >= 0 else "nobody"
        theirs = f"input {claimant}" if claimant >= 0 else "no input"
        cause = (
            f"the ends disagree: output {output} is matched to {own}, but {theirs} is matched to "
            "it; before POPULATE both ends must call port.match"
        )
    last = program.steps[program.order[frame["last_round"]]].name
    return InputError(f"{program.script.name}, after step {last}, slot {frame['slot']}: {cause}")


def _side_and_port(frame: f.Frame) -> tuple[int, int]:
    side, position = divmod(int(frame["port_index"]), 1 << int(frame["stride_bits"]))
    return side, int(frame["first"]) + position


def mistake_in(program: Program, frame: f.Frame, text: str) -> Mistake:
    where = int(frame["slot"]), *_side_and_port(frame)
    if (step := int(frame["round"])) == len(program.order):
        return Mistake(text, *where, None, "", 0)
    return Mistake(text, *where, step, program.steps[program.order[step]].name, int(frame["turn"]))


def explained(program: Program, frame: f.Frame, error: BaseException) -> RqpsError:
    """Return the error to show. `error` is what this rank's step raised, or what stopped it."""
    side, port = _side_and_port(frame)
    fault = int(frame["fault"])
    culprit = float(frame["culprit"])
    if fault in (f.TWO_INPUTS, f.DISAGREEMENT):
        return _about_partners(program, frame, port)
    step = program.steps[program.order[frame["round"]]]
    round_ = int(frame["round"])
    site = list(step.sites)[frame["site"]] if frame["site"] >= 0 else None
    files = {function.body.__code__.co_filename for function in program.functions}
    lines = traceback.extract_tb(error.__traceback__) if program.script.interprets else []
    for line in lines:
        if line.filename in files:
            site = Site(line.filename, line.lineno or 0, line.line or "")
    if fault in _CAUSES:
        value = "-1 (NOBODY)" if culprit == -1 else f"{culprit:.15g}"
        unread = _why_unread(program, round_, int(culprit)) if fault == f.UNREAD else ""
        ids = f"ids run from 0 to {program.ports - 1}"
        cause = _CAUSES[fault].format(
            text=site and site.text, value=value, other=frame["other"], ids=ids, unread=unread
        )
    elif isinstance(error, RqpsError):
        cause = str(error)
    else:
        is_none = isinstance(error, TypeError) and "got None" in str(error)
        cause = (
            "None is used where a number or a message is needed"
            if is_none
            else f"{type(error).__name__}: {error}"
        )
    when = f", slot {frame['slot']}, {('input', 'output')[side]} {port}"
    message = (
        str(site.blamed(cause, step.name, when))
        if site
        else f"{program.script.name}, step {step.name}{when}: {cause}"
    )
    if isinstance(error, Interrupted):
        return RqpsError(message)
    return TooLargeError(message) if isinstance(error, TooLargeError) else InputError(message)
