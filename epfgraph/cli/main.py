"""`epfgraph COMMAND`.

A command is a module of `epfgraph.cli.commands`: its docstring is the summary, and it has
`EXAMPLE`, `add_arguments(parser)` and `run(arguments)`, which may return an exit status. An
experiment takes Hydra's overrides instead, and has only `work(trees, named)`. A command imports
its workflow inside these, so that the help appears at once. Its help shows any `NOTE` below the
summary. With `IS_BRIEF` it runs without the garbage collector.
"""

import argparse
import io
import pkgutil
import sys
import textwrap
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

from epfgraph import __version__
from epfgraph.cli import commands
from epfgraph.cli.overrides import add_override_arguments, run_jobs
from epfgraph.common.errors import EpfgraphError, SettingsError, suggest

INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    modules = _command_modules()
    if isinstance(sys.stdout, io.TextIOWrapper):  # names may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if not words or words[0].startswith("-"):
            parser = _overview(modules)
            parser.parse_args(words)
            parser.print_help()
            return SettingsError.exit_status
        if words[0] not in modules:
            raise SettingsError(f"Unknown command {words[0]!r}. {suggest(words[0], modules)}")
        command = modules[words[0]]
        arguments = _parser(words[0], command).parse_intermixed_args(words[1:])

        from epfgraph.cli.console import terminal
        from epfgraph.cli.homes import look_into_homes
        from epfgraph.common.process import own_process

        look_into_homes(arguments)
        is_brief = getattr(command, "IS_BRIEF", False)
        with terminal(), own_process(is_brief, then_exit=argv is None):
            if not hasattr(command, "work"):
                return command.run(arguments) or 0
            run_jobs(words[0], arguments, command.work)
            return 0
    except (EpfgraphError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return getattr(error, "exit_status", EpfgraphError.exit_status)
    except KeyboardInterrupt:
        remedy = "Finished work is kept: run the same command again to resume."
        print(f"\nInterrupted. {remedy}", file=sys.stderr)
        return INTERRUPTED


def _command_modules() -> dict[str, ModuleType]:
    # A trailing underscore keeps a module's name clear of a keyword: import_.
    return {
        module.name.rstrip("_"): import_module(f"{commands.__name__}.{module.name}")
        for module in pkgutil.iter_modules(commands.__path__)
    }


def _overview(modules: dict[str, ModuleType]) -> argparse.ArgumentParser:
    lines = [f"  {name:<10}{module.__doc__}" for name, module in modules.items()]
    hint = "`epfgraph COMMAND --help` explains a command and gives examples."
    parser = _Parser(
        prog="epfgraph",
        usage="epfgraph COMMAND ...",
        description="Forecast day-ahead electricity prices for all European bidding zones.",
        epilog="\n".join(["commands:", *lines, "", hint]),
    )
    version = f"epfgraph {__version__}"
    parser.add_argument("--version", action="version", version=version, help="Show the version.")
    return parser


class _Parser(argparse.ArgumentParser):
    """A parser whose help is in full sentences, and may end with a list of settings."""

    def __init__(self, prog: str, description: str | None, epilog: str, **more: Any) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        more |= {"description": description, "epilog": epilog, "formatter_class": layout}
        super().__init__(prog, add_help=False, **more)
        self.add_argument("-h", "--help", action="help", help="Show this help.")

    def format_help(self) -> str:
        """A command's `more_help` is a function, so that only `--help` pays for it."""
        more = self.get_default("more_help")
        return super().format_help() + (more() if more else "")


def _parser(name: str, command: ModuleType) -> argparse.ArgumentParser:
    example = textwrap.indent(command.EXAMPLE.strip(), "  ")
    about = f"{command.__doc__}\n{command.NOTE}" if hasattr(command, "NOTE") else command.__doc__
    parser = _Parser(f"epfgraph {name}", about, f"examples:\n{example}", allow_abbrev=False)
    if hasattr(command, "work"):
        add_override_arguments(parser, name)
    else:
        command.add_arguments(parser)
    return parser
