"""The command line. Each command is a module with `add_arguments` and `run`."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

COMMANDS = {
    "reproduce": ("paper._reproduce", "regenerate the paper's tables and figures, and the report"),
    "check": ("paper._check", "compare trial counts with the published ones"),
    "notebooks": ("course._command", "write a copy of the course, for students or teachers"),
    "studies": ("studies._command", "run the studies that go beyond the paper"),
}
EXIT = "Exit status: 0 all is well, 1 a count differs or a notebook failed, 2 wrong usage or input."


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for consoles in a legacy code page
    parser = argparse.ArgumentParser(prog="diagnb", epilog=EXIT)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, (module_name, purpose) in COMMANDS.items():
        module = import_module(f"diagnb.{module_name}")
        command = commands.add_parser(name, help=purpose, description=purpose, epilog=EXIT)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    try:
        return int(args.run(args))
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
