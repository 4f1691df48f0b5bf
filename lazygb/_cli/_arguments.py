import argparse
import functools
import textwrap
from typing import Any, NoReturn

from lazygb import __version__
from lazygb._cli._algorithms import ALGORITHMS, Algorithm
from lazygb._cli._check import run_checks
from lazygb._cli._commands import run_algorithm, show_info
from lazygb._cli._csv import ESCAPES
from lazygb._cli._flags import whole_number
from lazygb._cli._graph import GENERATOR_FORMS
from lazygb._cli._ranks import DISTRIBUTED_HELP
from lazygb._cli._script import SCRIPT_SUMMARY
from lazygb.io._request import FORMATS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lazygb: error: {message}; see '{self.prog} --help'\n")

    def parse_known_args(self, *args: Any, **kwargs: Any) -> Any:
        """Refuse an unknown flag in the subcommand, so that the error names the subcommand's help."""
        arguments, unknown = super().parse_known_args(*args, **kwargs)
        if unknown:
            self.error(f"unrecognized arguments: {' '.join(unknown)}")
        return arguments, unknown


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="lazygb",
        description="Run graph algorithms on a file or on a generated graph.",
        epilog=_epilog([_examples_of(name)[0] for name in ALGORITHMS]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lazygb {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, algorithm in ALGORITHMS.items():
        command = commands.add_parser(
            name,
            help=algorithm.summary,
            description=textwrap.fill(f"Find {algorithm.summary}. The result is {algorithm.value}.", 78),
            usage="%(prog)s GRAPH [options]",
            epilog=_epilog(_examples_of(name)),
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.set_defaults(run=functools.partial(run_algorithm, name, algorithm), draw_profile=None)
        _add_algorithm_flags(command, algorithm)
        _add_result_flags(command, algorithm)
        _add_engine_flags(command)
        _add_reading_flags(command)

    check = commands.add_parser("check", help="test and time each back end, and print a report")
    check.set_defaults(run=run_checks)

    commands.add_parser("run", help=SCRIPT_SUMMARY)  # only to list it: `main` hands its arguments on
    info = commands.add_parser("info", help="show which back ends can run on this machine")
    info.add_argument("--json", action="store_true", help="print as JSON")
    info.set_defaults(run=show_info)
    return parser


def _examples_of(name: str) -> list[str]:
    examples = ALGORITHMS[name].examples or (f"friends.csv --output {name}.csv", "kron:16 --json")
    return [f"{name} {example}" for example in examples]


def _epilog(commands: list[str]) -> str:
    return "examples:\n" + "\n".join(f"  lazygb {command}" for command in commands)


def _add_algorithm_flags(command: argparse.ArgumentParser, algorithm: Algorithm) -> None:
    command.add_argument("graph", metavar="GRAPH", help=f"a file, - for standard input, or {GENERATOR_FORMS}")
    if algorithm.step:
        command.add_argument(
            "--source", metavar="VERTEX", help="as the file names it (default: a vertex of highest degree)"
        )
    for flag, settings in algorithm.flags.items():
        command.add_argument(flag, **settings)


def _add_result_flags(command: argparse.ArgumentParser, algorithm: Algorithm) -> None:
    add = command.add_argument_group("results").add_argument
    add(
        "--output",
        metavar="FILE",
        help=f"write {algorithm.headings} rows as CSV; - prints them and no summary",
    )
    add(
        "--escape",
        choices=ESCAPES,
        help="which names get an apostrophe to keep them text in a spreadsheet: those that it would run "
        "(default), all that it would change, such as 007, or none",
    )
    add("--json", action="store_true", help="print the summary as JSON")
    add("--draw", metavar="FILE", help="draw the plan before and after fusion, as PNG, SVG or PDF")
    if algorithm.step:
        add(
            "--draw-profile",
            metavar="FILE",
            help=f"draw frontier size, direction and time by {algorithm.step}",
        )


def _add_engine_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("engine").add_argument
    add("--backend", choices=("auto", "cuda", "cpu", "numpy"), help="where kernels run (default: auto)")
    add("--direction", choices=("auto", "push", "pull"), help="how matvecs run (default: auto)")
    add("--threads", type=whole_number(1), metavar="N", help="CPU threads (default: all available cores)")
    add("--distributed", action="store_true", help=DISTRIBUTED_HELP)


def _add_reading_flags(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading the file (by default, all found from its content)")
    either = group.add_mutually_exclusive_group().add_argument
    either("--undirected", dest="directed", action="store_const", const=False, help="edges go both ways")
    either("--directed", action="store_const", const=True, help="an edge list's edges go one way")
    add = group.add_argument
    add("--format", choices=FORMATS)
    add("--columns", type=_columns, metavar="SOURCE,TARGET[,WEIGHT]", help="headings, or positions from 0")
    add("--header", action=argparse.BooleanOptionalAction, help="whether headings come before the edges")
    add("--delimiter", type=lambda text: text.replace(r"\t", "\t"), metavar="CHARACTER", help=r"\t is a tab")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark in weights: . or ,")
    add("--comments", metavar="CHARACTERS", help="what comment lines start with")
    add("--names", action="store_true", help="treat every id as text")
    add("--encoding", metavar="NAME", help="such as cp1251 or shift_jis")
    add("--sheet", metavar="NAME", help="the sheet of edges in a workbook")
    add("--variable", metavar="NAME", help="the matrix in a MATLAB file")
    add("--dup-op", choices=("min", "max", "plus", "first", "second"), help="combines repeated edges")


def _columns(text: str) -> list[str | int]:
    return [int(part) if part.isdecimal() else part for part in map(str.strip, text.split(","))]
