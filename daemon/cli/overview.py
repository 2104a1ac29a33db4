"""`shaftwatch overview`: one page for all the machines of a folder."""

import argparse
import logging
import time
from functools import partial
from pathlib import Path

from shaftwatch.config.errors import ConfigError
from shaftwatch.config.web import check_link, is_loopback, split_address, url_of
from shaftwatch.daemon.cli.printing import plain
from shaftwatch.daemon.service.logs import start_logging
from shaftwatch.daemon.service.notify import Notifier
from shaftwatch.daemon.service.process import POLL_INTERVAL, SignalFlags, leave, supervise

log = logging.getLogger(__name__)

SCAN_EVERY = 1.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the configs are")
    parser.add_argument(
        "--listen", default="127.0.0.1:8400", metavar="HOST:PORT", help="default: %(default)s"
    )
    parser.add_argument(
        "--token-file",
        type=Path,
        metavar="FILE",
        help="the secret that every request must give; an address beyond loopback needs it",
    )
    parser.add_argument("--public-url", metavar="URL", help="the link to this page in messages")
    parser.add_argument(
        "--no-notify",
        action="store_true",
        help="do not tell a machine's `notify` targets when its daemon does not answer",
    )


def run(args: argparse.Namespace) -> int:
    start_logging()
    leave(supervise(partial(_serve, args)))


def _serve(args: argparse.Namespace, signals: SignalFlags) -> int:
    from shaftwatch.daemon.listening import open_port, serving
    from shaftwatch.daemon.plant.board import Board
    from shaftwatch.daemon.plant.routes import routes
    from shaftwatch.daemon.plant.silence import Silences
    from shaftwatch.daemon.web.server import read_token
    from shaftwatch.daemon.web.site import run_until

    _check(args)
    token = read_token(args.token_file, "--token-file") if args.token_file else None
    board, systemd = Board(args.folder), Notifier()
    board.scan()
    if board.trouble:
        raise ConfigError(board.trouble)
    listener = open_port(args.listen, "the overview", "--listen")
    url = args.public_url or url_of(*listener.getsockname()[:2])
    silences = Silences(board, url)
    table = routes(board, silences.troubles)
    with serving(listener, partial(run_until, routes=table, token=token), "web"):
        signals.running = True
        log.info("%s", plain(f"Showing the machines of {args.folder} at {url}"))
        systemd.ready()
        scanned_at = time.monotonic()
        while not signals.stop:
            if time.monotonic() > scanned_at + SCAN_EVERY:
                board.scan()
                if not args.no_notify:
                    silences.review()
                scanned_at = time.monotonic()
                systemd.feed_watchdog(scanned_at)
            time.sleep(POLL_INTERVAL)
        systemd.stopping()
    return 0


def _check(args: argparse.Namespace) -> None:
    try:
        host, _ = split_address(args.listen)
        if args.public_url:
            check_link(args.public_url)
    except ValueError as error:
        raise ConfigError(str(error)) from None
    if not (args.token_file or is_loopback(host)):
        raise ConfigError(
            f"--listen {args.listen} would show the plant to anyone on the network; keep it on "
            "127.0.0.1, or put a token in a file and give --token-file"
        )
