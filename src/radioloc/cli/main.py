"""The `radioloc` command. Each subcommand is a module here with `configure` and `run`."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from radioloc.cli.help import Command, add_help
from radioloc.core.errors import InputError, refuse
from radioloc.core.version import VERSION

COMMANDS = {
    "demo": Command(
        "run the main job on simulated data and write a report", "--seed 3", "--policy"
    ),
    "locate": Command(
        "find fixed transmitters in logs", "flight.csv --out report", "--track --column --seed"
    ),
    "hunt": Command(
        "serve a live map that says where to go next",
        "rtlsdr --frequency-hz 433.92e6 --position gpsd",
        "--speed --out --map --receivers --host --port --tls",
    ),
    "read": Command(
        "print a file's or a device's readings as CSV",
        "rtlsdr --frequency-hz 433.92e6 --meter",
        "--duration-s --receiver --target --column --track --explain",
    ),
    "track": Command(
        "follow moving devices heard by fixed receivers",
        "sniffers.csv --receivers masts.csv",
        "--step-s --top-speed-m-s --device-height-m",
    ),
    "count": Command(
        "count people from WiFi probe requests",
        "probes.pcap --window 600",
        "--weakest-dbm --devices-per-person --ignore",
    ),
    "calibrate": Command(
        "fit receiver offsets and path loss from a known walk",
        "walk.csv --truth path.csv --out calibration.json",
        "--device-height-m",
    ),
    "tag": Command(
        "locate backscatter and RFID tags", "reads.csv --receivers antennas.csv", "--column --seed"
    ),
    "sweep": Command(
        "locate a device from 802.11ad sector sweeps",
        "sweeps.csv --setup room.yaml --json",
        "--column --seed",
    ),
    "plan": Command(
        "map coverage and error bounds, and place antennas",
        "room.yaml --out plan",
        "--mounting --trials --seed",
    ),
    "train": Command(
        "train a search policy", "--out policy.json --fields site/truth.csv", "--seed --workers"
    ),
    "evaluate": Command(
        "measure a search policy",
        "--against infotaxis --episodes 50",
        "--success-m --seed --workers",
    ),
    "world": Command(
        "turn a map into a Gazebo world",
        "offices.yaml --out world",
        "--start --source --gazebo --seed",
    ),
}
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


class _ErrorStreamHandler(logging.Handler):
    """Looks standard error up at each message, so that messages appear above a progress bar."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(f"radioloc: {prefix}{record.getMessage()}", file=sys.stderr)


def build_parser(command: str | None) -> argparse.ArgumentParser:
    """Build the parser, importing only the named subcommand, so that `--help` is instant."""
    parser = _Parser(prog="radioloc", description="Find radio transmitters from signal strength.")
    parser.epilog = "'radioloc COMMAND --help' gives an example and the usual flags."
    parser.add_argument("--version", action="version", version=f"radioloc {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, entry in COMMANDS.items():
        # An abbreviation that works today could become ambiguous when a flag is added.
        subparser = commands.add_parser(
            name, help=entry.summary, allow_abbrev=False, add_help=False
        )
        if name == command:
            module = importlib.import_module(f"radioloc.cli.{name}")
            subparser.description = module.__doc__
            module.configure(subparser)
            add_help(subparser, entry)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    # Our matrices are small: BLAS threads only spin, and would make results depend on the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # results are UTF-8 in any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    logger, handler = logging.getLogger("radioloc"), _ErrorStreamHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        arguments = build_parser(words[0] if words else None).parse_args(words)
        arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # as in `radioloc read log | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InputError, OSError) as error:
        return refuse(error)
    except KeyboardInterrupt:
        print("radioloc: interrupted", file=sys.stderr)
        return INTERRUPTED
    finally:
        logger.removeHandler(handler)
    return 0
