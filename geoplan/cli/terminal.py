"""What every command shows: results on standard output, all else on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import typer
from rich.console import Console, RenderableType
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from geoplan.compute import progress
from geoplan.compute.progress import on_first_compile
from geoplan.compute.termination import clean_exit
from geoplan.io.scratch import remove_abandoned
from geoplan.model.errors import GeoplanError

BAD_INPUT, TARGET_MISSED = 2, 3

#: Work that ends sooner than this shows no bar.
_PATIENCE_S = 0.3
_COMPILING = "Compiling kernels. They are kept for later runs, if there is a place for them."


class _Bars(Progress):
    def get_renderables(self) -> Iterator[RenderableType]:
        yield self.make_tasks_table(t for t in self.tasks if (t.elapsed or 0) > _PATIENCE_S)


@contextmanager
def running() -> Iterator[None]:
    """Show progress bars during a command's work, and turn its errors into one message."""
    console = Console(stderr=True)
    bars = _Bars(
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
    )

    @contextmanager
    def bar(description: str, total: int | None) -> Iterator[progress.Advance]:
        task = bars.add_task(description, total=total)
        try:
            yield lambda: bars.advance(task)
        finally:
            bars.remove_task(task)

    shown = progress.shown_on(bar) if console.is_terminal else progress.logged_to(sys.stderr)
    live = bars if console.is_terminal else nullcontext()  # even disabled, it may print a line
    try:
        with clean_exit(), live, shown, on_first_compile(lambda: console.print(_COMPILING)):
            remove_abandoned()
            yield
    except GeoplanError as error:
        complain("Error", str(error))
        raise typer.Exit(BAD_INPUT) from None
    except MemoryError as error:
        remedy = getattr(error, "__notes__", ["Read less data, or raise area.pixel_m."])[0]
        complain("Error", f"out of memory. {remedy}")
        raise typer.Exit(BAD_INPUT) from None


def complain(kind: str, message: str) -> None:
    """Print to standard error, unwrapped and with no control character from a user's file."""
    colour = "red" if kind == "Error" else "yellow"
    typer.echo(f"{typer.style(kind + ':', fg=colour, bold=True)} {printable(message)}", err=True)


def printable(text: str) -> str:
    """Return text with a space for each control character."""
    return "".join(c if c.isprintable() else " " for c in text)
