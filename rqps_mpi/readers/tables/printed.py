"""Tables as programs print them, rewritten as plain delimited text."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ..hints import Hints
from ..lines import Block

Plain = tuple[bytes, dict[str, Any]]  # the text, and what its form says about it
_TOP_BYTES = 9999
_START = rb"\A\s*(?:(?:>>>? .*\n|In \[\d+\]: .*\n|Out\[\d+\]:)\s*)*"  # after any prompts
_PLACE = rb"(?m)^ *\((\d+), ?(\d+)\)\s+(?=\S+$)"
_RULE = rb"(?m)^(?=.*\|)[ |]*:?-{3,}[-:| ]*$|^\|( *:?-+:? *\|)+ *$"
_ATTRIBUTE = rb"(?m)\{%s: (?:np\.\w+\()?([-+\w.]+)\)?%s\}[ \t]*$"


def _networkx(text: bytes, found: re.Match[bytes]) -> Plain:
    """Rewrite NetworkX's edge list. The weight is the attribute of that name, or the only one."""
    for form in (rb".*'weight'", rb"(?:,.*)?"), (rb"'\w+'", b""):
        text = re.sub(_ATTRIBUTE % form, rb"\1", text)
    facts = {"delimiter": found[1].decode(), "header": False, "format": "edges"}
    return text.replace(b"{}", b"1"), facts


def _sparse(text: bytes, found: re.Match[bytes]) -> Plain:
    """Rewrite the `(1,2) 9` lines in which MATLAB and SciPy print a sparse matrix."""
    return re.sub(_PLACE, rb"\1 \2 ", text[found.start() :]), {"header": False, "format": "edges"}


def _brackets(text: bytes, found: re.Match[bytes]) -> Plain:
    text = re.sub(rb"%.*|(,\s*dtype=[\w.]+)?[);\s]*\Z", b"", text[found.end() :])
    if text.count(b"]") <= text.count(b"["):
        raise InputError("a bracket is never closed; it may be cut short")
    if b"[" in text:
        text = text.replace(b"\n", b" ")  # NumPy wraps long rows
    elif b"=" in found[0]:
        text = re.sub(rb"\.\.\. *\n", b"", text)  # and so may MATLAB's source
    return text.translate(bytes.maketrans(b"[,];", b"  \n\n")), {"format": "matrix"}


def _panels(text: bytes, found: re.Match[bytes]) -> Plain:
    """Join the groups of columns in which MATLAB and R print a wide matrix."""
    text = re.sub(rb"(?m)\A\s*\w+ =|\[\d+,\]|^ *\d+(x|\xc3\x97)\d.*", b"", text[found.start(1) :])
    facts = {"format": "matrix"}
    if scale := re.match(rb"\s*1\.0(e[-+]\d+) \*", text):
        facts["note"] = f"The weights are multiplied by MATLAB's factor, 1{scale[1].decode()}."
        text = re.sub(rb"\d\.\d+", rb"\g<0>" + scale[1], text[scale.end() :])
    parts = map(bytes.strip, re.split(rb"Columns? \d.*|\[,\d+\].*", text))
    panels = [part.split(b"\n") for part in parts if part]
    if len({len(panel) for panel in panels}) > 1:
        raise InputError("its groups of columns differ in height; it may be cut short")
    return b"\n".join(map(b" ".join, zip(*panels, strict=True))), facts


def _markdown(text: bytes, found: re.Match[bytes]) -> Plain:
    *before, heads = text[: found.start()].rstrip(b"\n").split(b"\n")
    text = re.sub(rb"(?m)^ *\|(?= *[#%/])", "\u00a0".encode(), text)  # a cell, and not a comment
    text = re.sub(rb"(?m)^ *\||\| *$|\*\*|`", b"", re.sub(_RULE, b"", text))
    return text, {"delimiter": "|", "header": bool(heads.strip(b"| ")), "line": len(before) + 1}


_FORMS: dict[bytes, Callable[[bytes, re.Match[bytes]], Plain]] = {
    rb"\A(?:#.*\n)*.*([ ,;\t])\{('\w+': .*)?\}[ \t]*\n": _networkx,
    _PLACE: _sparse,
    _START + rb"(\w+ *= *)?([\w.]+\()?\[(?!,)(?=\s*\[|([-+.,;\s\deEIinf]|%.*)++(\]|\Z))": _brackets,
    _START + rb"(\w+ =[ \t]*\n|1\.0e[-+]\d+ \*|Columns \d+ through|\[,1\] )": _panels,
    _RULE: _markdown,
}


def printed_form(text: list[Block]) -> re.Match[bytes] | None:
    top = text[0].text[:_TOP_BYTES] if text else b""
    return next(filter(None, (re.search(sign, top) for sign in _FORMS)), None)


def as_plain_table(
    text: list[Block], hints: Hints, notes: list[str]
) -> tuple[list[Block], Hints, int]:
    """Return a printed table as plain lines, with the hints that its form gives.

    The third value is the line of its header, or 0.
    """
    if not (found := printed_form(text)):
        return text, hints, 0
    whole = re.sub(rb"\n>>>? *\s*\Z", b"\n", b"".join(block.text for block in text))
    whole, facts = _FORMS[found.re.pattern](whole, found)
    if "note" in facts:
        notes.append(facts.pop("note"))
    if facts.get("format") == "matrix":
        if b"..." in whole:
            raise InputError(
                "the '...' shows that only part of the matrix was printed; save all of it"
            )
        facts["format"] = hints.format or ("edges" if hints.edges else "matrix")
    if hints.header is False:
        facts["header"] = False
    facts.setdefault("delimiter", " ")
    line = facts.pop("line", 0) * facts.get("header", False)
    return [Block.of(whole + b"\n")], replace(hints, **facts), line
