"""Serve a live map that shows where a transmitter is, and where to go next.

INPUT is any device that `radioloc read` knows, or a log to replay. With none, someone walks a
simulated field. The page's address is the first line of output.
"""

import argparse
import contextlib
import functools
import sys

from radioloc.cli.live import until_stopped
from radioloc.cli.options import add_settings, settings_from
from radioloc.cli.read import FileSettings, add_input_settings
from radioloc.jobs.hunt.feeds import FeedSettings, PlainHost, open_feed
from radioloc.jobs.hunt.session import Hunt, HuntSettings
from radioloc.web.access import PageSettings


def configure(parser: argparse.ArgumentParser) -> None:
    """Declare the arguments."""
    parser.add_argument("input", nargs="?", metavar="INPUT", help="a device or a log")
    add_settings(parser, FeedSettings, "position and recording")
    add_settings(parser, HuntSettings, "the place")
    add_settings(parser, PageSettings, "the page")
    add_input_settings(parser)


def run(arguments: argparse.Namespace) -> None:
    """Hunt until stopped."""
    from radioloc.web.server import PageServer  # aiohttp is slow to import

    settings = functools.partial(settings_from, arguments)
    with until_stopped(), PlainHost() as host:
        server = PageServer(settings(PageSettings))
        host.on_exit(server.close)
        hunt = Hunt(host, settings(HuntSettings))
        batches = open_feed(host, hunt, arguments.input, settings, settings(FileSettings))
        server.serve(hunt)
        sys.setswitchinterval(0.001)  # the page need not wait long for an estimating thread
        print(server.links[0], flush=True)
        if invitation := server.invitation():
            print(invitation, file=sys.stderr)
        with contextlib.closing(batches):
            for batch in batches:
                hunt.hear(batch)
