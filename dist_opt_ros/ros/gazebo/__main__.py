"""Installs Gazebo if there is none, and says which one runs will use."""

import argparse
import sys

from dist_opt_ros.errors import InputError, RunError
from .installation import SIZE, install_gazebo

if __name__ == "__main__":
    summary = f"Get Gazebo Harmonic from conda-forge ({SIZE}), unless Gazebo is installed."
    argparse.ArgumentParser(prog=f"python -m {__package__}", description=summary).parse_args()
    try:
        print(f"Runs with `vehicle: gazebo` use {install_gazebo().origin}.")
    except (InputError, RunError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
