"""The ``opinion-model`` command."""

import os
import sys
from collections.abc import Callable, Sequence

from opinion_model.basics.arguments import with_flags
from opinion_model.basics.errors import InputError
from opinion_model.cli.waiting import explaining_slow_imports


def main(arguments: Sequence[str] | None = None) -> int:
    def command() -> int | None:
        from opinion_model.cli import commands, handouts
        from opinion_model.cli.options import parse, print_help

        if not (sys.argv[1:] if arguments is None else arguments):
            print_help()
            return 0
        options = parse(arguments)
        home = handouts if options.command in ("export", "collect") else commands
        return getattr(home, options.command.replace("class", "hold_class"))(options)

    with explaining_slow_imports():
        return guarded(command)


def guarded(command: Callable[[], int | None]) -> int:
    """The exit status of ``command``. Bad input gets one message and no traceback."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A console may lack a name's letters. Into a file, Windows would write a code page.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        with with_flags():
            status = command() or 0
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError, MemoryError) as error:
        print(f"error: {_explained(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        has_folder = any(x.startswith("--out") for x in sys.argv)
        resumes = " Repeat the command to resume." if has_folder else ""
        print(f"\nStopped.{resumes}", file=sys.stderr, flush=True)
        os._exit(130)  # without waiting for a thread that may be compiling
    return status


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use fewer agents, runs or workers."
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}. Put that right and repeat the command."
    return str(error)
