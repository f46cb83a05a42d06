"""The commands and their flags. On argparse, which unlike typer adds nothing to start-up."""

from __future__ import annotations

from argparse import Action, ArgumentParser
from typing import Any

_FILE = "a model (.grid), a run file (.yaml) or a library name"


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"gridlang {version('gridlang')}")
        parser.exit()


def _binding_flags(command: ArgumentParser) -> None:
    command.add_argument("file", metavar="FILE", help=_FILE)
    command.add_argument("--network", metavar="N", help="a network file or pandapower case to use")
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="data for a parameter or set: a value, a range or a table file",
    )
    command.add_argument(
        "--limits", type=float, default=1.0, metavar="FACTOR", help="multiply the limits on size"
    )
    command.add_argument("--timing", action="store_true", help="show where the time went")


def parser() -> ArgumentParser:
    top = ArgumentParser(
        prog="gridlang", description="A small language for power-system optimisation."
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, handler: str, summary: str) -> ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        added.set_defaults(command=handler)
        return added

    solve = command("solve", "solving.solve", "solve a model and print its reports")
    _binding_flags(solve)
    solve.add_argument("--solver", metavar="S", help="highs, gurobi, scip or clarabel")
    solve.add_argument("--time-limit", type=float, metavar="SECONDS", help="for each solve")
    solve.add_argument("--gap", type=float, help="relative gap at which a search may stop")
    solve.add_argument("--json", action="store_true", help="print JSON and nothing else")
    solve.add_argument(
        "--out",
        action="append",
        default=[],
        metavar="PATH",
        help="save as .json, .nc, .csv, .xlsx or .html, or as a folder of CSV files",
    )
    solve.add_argument("--workers", type=int, metavar="N", help="processes for independent work")
    solve.add_argument("--scheduler", metavar="ADDRESS", help="a dask.distributed scheduler")

    compile_ = command("compile", "solving.compile_", "write a model as LP, MPS or linopy NetCDF")
    _binding_flags(compile_)
    compile_.add_argument(
        "--model", metavar="NAME", help="which model or solve, if there are several"
    )
    compile_.add_argument(
        "-o", "--out", required=True, metavar="PATH", help="a .lp, .mps or .nc file"
    )

    lint = command("lint", "editing.lint", "find mistakes without solving")
    lint.add_argument("files", nargs="*", metavar="FILE", help=_FILE)
    lint.add_argument("--json", action="store_true", help="print the findings as JSON")
    lint.add_argument("--explain", metavar="CODE", help="say what a code means")
    lint.add_argument(
        "--limits", type=float, default=1.0, metavar="FACTOR", help="multiply the limits on size"
    )

    fmt = command("fmt", "editing.fmt", "lay model files out in the standard way")
    fmt.add_argument("files", nargs="+", metavar="FILE", help="a model file, or a folder of them")
    fmt.add_argument("--check", action="store_true", help="change nothing; exit 1 if it would")

    math = command("math", "editing.math", "print a model as equations")
    math.add_argument("file", metavar="FILE", help=_FILE)
    math.add_argument(
        "--format", choices=("latex", "markdown"), help="default: by --out, else latex"
    )
    math.add_argument("-o", "--out", metavar="PATH", help="write to this file")

    lsp = command("lsp", "editing.lsp", "serve an editor over standard input and output")
    lsp.add_argument("--stdio", action="store_true", help="accepted, as editors pass it")

    new = command("new", "starting.new", "write a starter model, run file and data")
    new.add_argument("folder", nargs="?", default=".", metavar="FOLDER")

    library = command("library", "starting.list_", "list, show or copy out the library's models")
    actions = library.add_subparsers(metavar="ACTION")
    actions.add_parser("list", help="name every model")
    show = actions.add_parser("show", help="print a model")
    show.add_argument("name", metavar="NAME")
    show.set_defaults(command="starting.show")
    copy = actions.add_parser("copy", help="copy a model out with its data")
    copy.add_argument("name", metavar="NAME")
    copy.add_argument("folder", nargs="?", default=".", metavar="FOLDER")
    copy.set_defaults(command="starting.copy")
    return top
