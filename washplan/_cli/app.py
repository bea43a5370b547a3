"""The entry point: the list of commands, their help, and how failures reach the user."""

import logging
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

import washplan
from scenarios.terminal import printable
from scheduling.errors import InputError, worded
from washplan._cli import advise, catalogue, day, experiments, fit, papers, serve, solve
from washplan._flags import FlagWording


class _SectionedCommand(TyperCommand):
    """A command with plain help in sections, which typer gives only through the slow rich."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        shown = (each for each in self.params if not getattr(each, "hidden", False))
        names = [str(each.metavar) for each in shown if each.param_type_name == "argument"]
        return [*names, "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for each in self.get_params(ctx):
            if getattr(each, "hidden", False):
                continue
            if each.param_type_name == "argument":
                sections["Arguments"].append((str(each.metavar), getattr(each, "help", "") or ""))
            elif record := each.get_help_record(ctx):
                title = getattr(each, "rich_help_panel", None) or "Options"
                sections.setdefault(title, []).append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # plain help, because rich is slow to load
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    serve.app,
    experiments.run,
    experiments.sweep,
    experiments.capacity,
    experiments.stress,
    experiments.tune,
    experiments.frontier,
    fit.fit,
    day.day,
    catalogue.init,
    advise.advise,
    solve.solve,
    solve.benchmark,
    solve.lots,
    catalogue.methods,
    catalogue.schema,
    papers.generate,
    papers.reproduce,
):
    app.command(cls=_SectionedCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"washplan {washplan.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Simulate a hospital's instrument washers, and find the best way to load them.

    Start with: washplan run busy-sink
    """


class _ToStandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + printable(record.getMessage()), file=sys.stderr, flush=True)


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 2 for bad input and 130 when interrupted."""
    logger = logging.getLogger("washplan")
    logger.handlers = [_ToStandardError()]
    logger.setLevel(logging.INFO)
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="replace")  # a name that the terminal cannot show must not end a run
    try:
        with worded(FlagWording()):
            app(arguments, prog_name="washplan")
    except InputError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
