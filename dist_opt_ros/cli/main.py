"""The entry point of `dist-opt`, and its exit status."""

import os
import signal
import sys
from collections.abc import Sequence

from dist_opt_ros.errors import InputError
from .arguments import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 if a run failed or did not converge, and 2 for bad input."""
    arguments = make_parser().parse_args(argv)
    # The matrices are small, and BLAS's threads would only fight the nodes for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from . import commands  # late, so that --help is instant

        return commands.COMMANDS[arguments.command](arguments)
    except InputError as error:
        print(f"dist-opt: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("dist-opt: interrupted.", file=sys.stderr)
        return 1
    except BrokenPipeError:  # as in `dist-opt list | head`
        return 1
    except OSError as error:
        print(f"dist-opt: {error}", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, previous)
