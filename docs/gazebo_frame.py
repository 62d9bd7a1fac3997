"""Makes gazebo.jpg again: `python docs/gazebo_frame.py [FRAME]`. Frames are 4 s apart."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

number = int(sys.argv[1]) if sys.argv[1:] else 4
demo = ["run", "gas_facility", "--backend", "ros", "--set", "vehicle=gazebo"]
with TemporaryDirectory() as folder:
    settings = {"DIST_OPT_FRAMES": folder, "DISPLAY": "", "WAYLAND_DISPLAY": ""}
    command = [sys.executable, "-m", "dist_opt_ros", *demo, "--out", f"{folder}/run"]
    with subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.DEVNULL) as run:
        while not any(Path(folder).glob(f"*_{number + 1}.png")):  # so the one before is whole
            if run.poll() is not None:
                sys.exit(f"The run ended before frame {number}.")
            time.sleep(0.5)
        run.terminate()
    with Image.open(next(Path(folder).glob(f"*_{number}.png"))) as frame:
        frame.convert("RGB").save(Path(__file__).with_name("gazebo.jpg"), quality=88, optimize=True)
