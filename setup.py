"""An ament_python package that pip also installs."""

from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "dist_opt_ros"
HERE = Path(__file__).resolve().parent  # colcon --symlink-install runs a link to this file
MANIFEST = ElementTree.parse(HERE / "package.xml")
NODES = ["uav_node", "source_tracking_node", "data_fusion_node", "world_node", "monitor_node"]
NODES += ["flight_node"]
EXTRAS = ["ros", "bag", "mavlink", "rotorpy"]


def requirements(name):
    lines = (HERE / "requirements" / name).read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "templates/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*")),
    ],
    install_requires=requirements("base.txt"),
    extras_require={extra: requirements(f"{extra}.txt") for extra in EXTRAS},
    entry_points={
        "console_scripts": [
            f"dist-opt = {NAME}.cli.main:main",
            f"onboard_nodes = {NAME}.ros.executables:onboard_nodes",
            *(f"{node} = {NAME}.ros.executables:{node}" for node in NODES),
        ]
    },
    zip_safe=False,
)
