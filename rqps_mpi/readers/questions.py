"""Errors for a file that can be read in several ways, with the options that choose each."""

from collections.abc import Mapping, Sequence

from ..errors import InputError
from ..spelling import is_offered, spelled_together

Choice = tuple[str, Mapping[str, object]]  # a reading, and the keywords of `read_graph` for it


def question(line: int | None, cause: str, *choices: Choice) -> InputError:
    where = f"line {line}: " if line else ""
    if not all(is_offered(name) for _, keywords in choices for name in keywords):
        return InputError(f"{where}{cause}. Save it with nothing but its numbers, or as an .npy")
    options = [spelled_together(keywords) for _, keywords in choices]
    width = max(map(len, options))
    answers = "".join(
        f"\n  {option:<{width}}  # {_printable(meaning)}"
        for option, (meaning, _) in zip(options, choices, strict=True)
    )
    return InputError(f"{where}{cause}. Add {'one of these' if choices[1:] else 'this'}:{answers}")


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def choose_part(noun: str, names: Sequence[str], likely: Sequence[str], wanted: str | None) -> str:
    """The sheet, variable or archive member that `--sheet` names, or the only likely one."""
    if wanted is not None and wanted not in names:
        raise InputError(f"it has no {noun} {wanted!r}, only {', '.join(map(repr, names[:20]))}")
    if wanted is None and not likely:
        raise InputError(f"it has no {noun} that could hold weights")
    if wanted is None and len(likely) > 1:
        choices = [(f"this {noun}", {"sheet": name}) for name in likely[:20]]
        raise question(None, f"more than one {noun} may hold the weights", *choices)
    return likely[0] if wanted is None else wanted
