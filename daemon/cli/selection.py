"""The arguments by which `watch` and `history` choose events."""

import argparse


def add_topics(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--topic",
        action="append",
        default=[],
        metavar="PREFIX",
        help="only topics that begin so, such as alarm/ or alarm/rig1/danger/; may be repeated",
    )


def add_selection(parser: argparse.ArgumentParser) -> None:
    add_topics(parser)
    parser.add_argument(
        "--since", type=seq, metavar="SEQ", help="begin after this seq; 0 is the whole journal"
    )


def seq(text: str) -> int:
    if not (text.isdecimal() and len(text) < 19):
        raise argparse.ArgumentTypeError(f"{text!r} is not a seq, a whole number from 0 up")
    return int(text)
