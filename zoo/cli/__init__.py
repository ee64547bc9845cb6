"""The `zoo` command. It parses and prints; heavy imports wait until a command needs them."""

import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from zoo.cli.parser import build_parser
from zoo.errors import ZooError


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"zoo: warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments, rest = parser.parse_known_args(argv)
    if hasattr(arguments, "overrides") and not any(word.startswith("-") for word in rest):
        arguments.overrides += rest  # argparse stops at a flag between them
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            arguments.run(arguments)
    except ZooError as error:
        print(f"zoo: {error}", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        if find_spec("torch"):
            raise
        advice = "Install zoo in full, or give -m the folder that `zoo export --onnx` wrote."
        print(
            f"zoo: This needs {error.name}, which the small install lacks. {advice}",
            file=sys.stderr,
        )
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def program() -> int:
    """`main` in a process of its own, without seconds of scanning the libraries for garbage."""
    gc.set_threshold(*gc.get_threshold()[:2], 1000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a file's name may be in any encoding
    status = main()
    gc.freeze()  # the interpreter would scan once more on its way out
    return status
