"""Builds radioloc for both pip and colcon (ament_python)."""

from pathlib import Path

from setuptools import find_packages, setup

SHARE = "share/radioloc"
ROS_WHEELS = ["ros-jazzy-rclpy", "ros-jazzy-common-interfaces", "ros-jazzy-rmw-fastrtps-cpp"]
HAS_ROS_WHEELS = "sys_platform == 'linux' and platform_machine == 'x86_64'"


def shared_folder(name: str) -> list[tuple[str, list[str]]]:
    """List a folder's files for installation under the package's share directory."""
    files = sorted(path for path in Path(name).rglob("*") if path.is_file())
    return [(f"{SHARE}/{path.parent.as_posix()}", [path.as_posix()]) for path in files]


def node_executables() -> list[str]:
    """Give every module in ros/nodes an executable named after it."""
    names = sorted(path.stem for path in Path("src/radioloc/ros/nodes").glob("[a-z]*.py"))
    return [f"{name}_node = radioloc.ros.nodes.{name}:main" for name in names]


setup(
    name="radioloc",
    version="0.1.0",
    description="Find radio transmitters from received signal strength.",
    license="Apache-2.0",
    python_requires=">=3.10",
    package_dir={"": "src"},
    packages=find_packages("src"),
    package_data={"": ["py.typed", "*.css", "*.json"], "radioloc.web": ["static/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/radioloc"]),
        (SHARE, ["package.xml"]),
        *shared_folder("launch"),
        *shared_folder("config"),
        *shared_folder("maps"),
    ],
    install_requires=[
        "aiohttp>=3.9",
        "charset-normalizer>=3",
        "gymnasium>=1.0",
        "matplotlib>=3.6",
        "numba>=0.59",
        "numpy>=1.26",
        "pillow>=9",
        "pyarrow>=15,<26",  # 26 needs NumPy 2, which ROS lacks, and does not declare it
        "pymap3d>=3",
        "pynmea2>=1.19",
        "pyserial>=3.5",
        "python-calamine>=0.4",
        "pyulog>=1.1",
        "pyyaml>=5.4",
        "rich>=13",
        "rosbags>=0.11",
        "scipy>=1.11",
        "segno>=1.5",
        "threadpoolctl>=3",
        "transforms3d>=0.4.2",
        "xstatic-leaflet>=1.9",
    ],
    extras_require={
        # Never install these over a system ROS: they bring their own rclpy.
        "ros": [f"{name}; {HAS_ROS_WHEELS}" for name in ROS_WHEELS],
        "ardupilot": ["pymavlink>=2.4.41"],  # under the LGPL
        "bluetooth": ["bleak>=3"],
        "mqtt": ["paho-mqtt>=2"],
        "dask": ["dask[distributed]>=2024.1"],
        "test": [
            "bitstring<4.3",  # pyllrp breaks on later ones
            "bleak>=3",
            "filterpy",
            "gpxpy",
            "hypothesis",
            "import-linter>=2.5",
            "mypy",
            "odfpy",
            "openpyxl",
            "paho-mqtt>=2",
            "playwright",
            "pyllrp",
            "pymavlink",
            "pynmeagps",
            "pytest",
            "pytest-timeout",
            "pytest-xdist",
            "ruff",
            "scapy",
            "sllurp",
            "types-PyYAML",
        ],
        "benchmarks": [
            "dpkt",
            "filterpy",
            "gpxpy",
            "openpyxl",
            "pymavlink",
            "pandas",
            "scapy",
            "stonesoup",
        ],
    },
    entry_points={"console_scripts": ["radioloc = radioloc.cli.main:main", *node_executables()]},
    zip_safe=False,
)
