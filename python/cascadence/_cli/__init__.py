"""The `cascadence` command: results to standard output, everything else to standard error."""

import os
import sys
import warnings
from collections.abc import Sequence

from cascadence._cli import output
from cascadence._cli.commands import COMMANDS
from cascadence._cli.destinations import checked_destinations
from cascadence._cli.parser import build_parser
from cascadence._errors import InputError
from cascadence._runtime import default_threads


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status. Errors and warnings are printed as one line
    each."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: output.tell("warning", message)
        try:
            args = build_parser().parse_args(argv)
            args.words = list(sys.argv[1:] if argv is None else argv)
            with checked_destinations(args), default_threads(args.threads):
                findings = COMMANDS[args.command](args)
                output.deliver(findings, args)
            sys.stdout.flush()
        except BrokenPipeError:  # the reader, such as `head`, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except OSError as error:
            output.tell("error", f"{error.filename}: {error.strerror}" if error.filename else error)
            return 2
        except (InputError, ImportError) as error:
            output.tell("error", ". ".join([str(error), *getattr(error, "__notes__", ())]))
            return 2
        except MemoryError:
            output.tell("error", "out of memory")
            return 2
        except KeyboardInterrupt:
            output.tell("error", "interrupted")
            return 130
    return int(findings.status)
