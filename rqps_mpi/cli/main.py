"""The entry point, and the one place where an error becomes a message and an exit status."""

import gc
import io
import os
import sys
import traceback
from typing import Any

import click

from .. import __version__
from ..cluster.world import end_job
from ..errors import RqpsError
from ..loading import load
from ..spelling import called_with

_MODULES = {  # by command
    **{name: name for name in ("solve", "inspect", "new", "switch", "report", "doctor")},
    **dict.fromkeys(("scaling", "convergence", "compare", "project"), "studies"),
}


class _Commands(click.Group):
    """Only the command in use is loaded, so that a run does not wait for the others' options."""

    def list_commands(self, context: click.Context) -> list[str]:
        return sorted(_MODULES)

    def get_command(self, context: click.Context, name: str) -> Any:
        wanted = [name] if name in _MODULES else list(_MODULES)  # Click then suggests a near one
        for each in wanted:
            self.add_command(getattr(load(f".{_MODULES[each]}", __package__), each))
        return super().get_command(context, name)

    def resolve_command(self, context: click.Context, arguments: list[str]) -> Any:
        _, command, _ = found = super().resolve_command(context, arguments)
        names = {str(option.name) for option in command.params} if command else set()
        keywords = {"maximize" if name == "minimize" else name for name in names}
        context.with_resource(called_with(keywords, in_flags=True))
        return found

    def invoke(self, context: click.Context) -> object:
        try:
            return super().invoke(context)
        except KeyboardInterrupt as interrupt:  # or Click would print an empty line on every rank
            raise click.Abort from interrupt


@click.group(
    cls=_Commands,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(__version__, prog_name="rqps")
def rqps() -> None:
    """Maximum weight matching on message-passing switch ports, with every cost counted."""


def main() -> None:
    # Nothing here uses BLAS, and its idle threads would take cores and memory from other ranks.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # importing makes many objects and no garbage
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for a name that the locale lacks
    try:
        rqps.main(prog_name="rqps", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        end_job(error.format_message(), 2)
    except click.ClickException as error:
        end_job(f"rqps: {error.format_message()}", 2)
    except RqpsError as error:
        end_job(f"rqps: {error}", error.exit_status)
    except (click.Abort, KeyboardInterrupt):
        end_job("rqps: interrupted", 1)
    except MemoryError:
        end_job("rqps: out of memory; use a smaller graph, or more ranks on more hosts", 1)
    except OSError as error:
        end_job(f"rqps: {error}", 1)
    except Exception as error:
        detail = (
            traceback.format_exc() if os.environ.get("RQPS_DEBUG") else "(RQPS_DEBUG=1 shows where)"
        )
        end_job(f"rqps: unexpected {type(error).__name__}: {error} {detail}", 1)
