"""`shaftwatch relearn`: learn a new baseline from the present running, or restore an old one."""

import argparse
from collections.abc import Iterator

from shaftwatch.config.errors import ShaftwatchError
from shaftwatch.daemon.cli import asking, baseline_change
from shaftwatch.daemon.cli.printing import local_time


def add_arguments(parser: argparse.ArgumentParser) -> None:
    choice = baseline_change.add_arguments(
        parser, "restore", "go back to the baselines before the last relearn or restore"
    )
    choice.add_argument(
        "--all", action="store_true", help="learn everything anew, even if a new speed waits"
    )
    choice.add_argument("--list", action="store_true", help="list the versions of the baseline")
    parser.add_argument("--to", metavar="VERSION", help="with --restore: go back to this version")


def run(args: argparse.Namespace) -> int:
    if args.to and not args.restore:
        raise ShaftwatchError("--to names the version for --restore; give both")
    if args.list:
        return asking.ask(args, {"command": "status"}, _versions)
    given = {"everything": args.all, "version": args.to}
    fields = {name: value for name, value in given.items() if value}
    return baseline_change.request(args, "relearn", "restore", fields)


def _versions(status: asking.Reply) -> Iterator[str]:
    versions = status.get("versions", [])
    width = max((len(version["name"]) for version in versions), default=0)
    for version in versions:
        back = f" (version {version['copy_of']} again)" if version["copy_of"] else ""
        use = ", in use" if version is versions[-1] else ""
        made = f"{version['made_by']}{back}" if version["made_by"] else "learned"
        yield f"{version['name']:<{width}}  {local_time(version['time']):<19}  {made}{use}"
