"""A command's flags, made from the records that declare its options."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
import cloup

from ..options.declaring import Group, Option, axes_of, options_of
from ..ports.script import parse_setting
from ..spelling import spelled

PATH = click.Path(path_type=Path, readable=False)
_REPEATED_SETTINGS = "rqps.repeated"  # a key of a context's `meta`


def flags_of(*records: type) -> Callable[[Any], Any]:
    """Return a decorator that gives a command the records' options, each under its heading."""
    options = [option for record in records for option in options_of(record).values()]

    def decorate(command: Any) -> Any:
        for group in reversed(Group):
            if flags := [flag_for(option) for option in options if option.group is group]:
                command = cloup.option_group(group.value, *flags)(command)
        return command

    return decorate


def flag_for(option: Option) -> Any:
    flag = option.flag or f"--{option.name.replace('_', '-')}"
    if option.is_axis:  # its text is read later, as a list. Every use is kept, to note repeats.
        default = "" if option.default is None else f"  [default: {option.default}]"
        metavar = f"{option.metavar},..."
        return cloup.option(flag, metavar=metavar, multiple=True, help=option.help + default)

    settings: dict[str, Any] = {"help": option.help}
    kind = option.kind.type if option.kind else str
    if kind is bool and option.default is None:
        flag = option.flag or f"{flag}/--no-{flag[2:]}"
        settings["default"] = None
    elif kind is bool:
        settings["is_flag"] = True
    else:
        settings["type"] = click.Choice(kind) if isinstance(kind, tuple) else kind
        settings["metavar"] = option.metavar or None
        settings["multiple"] = option.repeats
        if option.default not in (None, ()):
            settings["default"] = option.default
    if kind is Path:
        settings["type"] = PATH
    if option.name == "settings":
        settings["callback"] = _read_settings
    return cloup.option(flag, option.name, **settings)


def _read_settings(context: click.Context, _: object, given: tuple[str, ...]) -> dict[str, Any]:
    """Turn each `--set NAME=VALUE` into an item. Only two commands take a list of values."""
    is_sweep = context.command.name in ("switch", "convergence")
    texts: dict[str, list[str]] = {}
    settings = {}
    for each in given:
        name, sign, text = each.partition("=")
        if not (sign and name.isidentifier()):
            raise click.BadParameter(f"it is like window=8, not {each!r}")
        values = [parse_setting(part) for part in text.split(",")]
        if len(values) > 1 and not is_sweep:
            cause = (
                f"only `rqps switch` and `rqps convergence` take a list of values, as {name} has"
            )
            raise click.BadParameter(cause)
        settings[name] = values if len(values) > 1 else values[0]
        texts.setdefault(name, []).append(text)
    context.meta[_REPEATED_SETTINGS] = {name: each for name, each in texts.items() if len(each) > 1}
    return settings


def with_last_lists(record: type, given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return the keywords for a record of options, and notes on flags that were repeated.

    Of a flag that was given several times, only the last list of values is kept.
    """
    uses = {name: given[name] for name in axes_of(record)}
    keywords = {name: x for name, x in given.items() if x is not None and name not in uses}
    keywords |= {name: texts[-1] for name, texts in uses.items() if texts}
    repeated = [(name, ",".join(texts)) for name, texts in uses.items() if len(set(texts)) > 1]
    for name, texts in click.get_current_context().meta[_REPEATED_SETTINGS].items():
        repeated.append(("settings", f"{name}={','.join(texts)}"))
    return keywords, [
        f"Note: {spelled(name)} was given more than once, and only the last counts. To run "
        f"them all, give {spelled(name, as_one_list)}"
        for name, as_one_list in repeated
    ]
