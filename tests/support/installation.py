"""An installation in a temporary root, and a stand-in for what systemd does to start its unit.

The stand-in gives the unit's command line, environment, user, umask and folders, on a read-only
system. It applies no system call filter.
"""

import os
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support.environment import ROOT

PACKAGES = "acquisition", "config", "daemon", "deploy", "detectors", "docs"
LIBRARIES = Path(pytest.__file__).parents[1]
OPERATOR = 54321
"""A user id that has no account."""
FOLDERS = {"State": "var/lib", "Cache": "var/cache", "Runtime": "run"}


def make_wheel(folder, version, entry="shaftwatch.daemon.cli.main:main"):
    """The checkout as a wheel that borrows the tests' libraries, and so installs offline."""
    path, info = (
        folder / f"shaftwatch-{version}-py3-none-any.whl",
        f"shaftwatch-{version}.dist-info",
    )
    texts = {
        "libraries.pth": str(LIBRARIES),
        f"{info}/METADATA": f"Metadata-Version: 2.1\nName: shaftwatch\nVersion: {version}\n",
        f"{info}/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        f"{info}/entry_points.txt": f"[console_scripts]\nshaftwatch = {entry}\n",
        f"{info}/RECORD": "",
    }
    with zipfile.ZipFile(path, "w") as wheel:
        for file in (file for package in PACKAGES for file in (ROOT / package).rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                wheel.write(file, "shaftwatch" / file.relative_to(ROOT))
        for name, text in texts.items():
            wheel.writestr(name, text)
    return path


class Installation:
    def __init__(self, root):
        self.root = root
        self.program = root / "usr/local/bin/shaftwatch"

    def install(self, *options):
        command = [ROOT / "deploy/install.sh", "--root", self.root, "--python", sys.executable]
        return subprocess.run([*command, *options], capture_output=True, text=True, umask=0o077)

    def account(self, file, name):
        """The fields of a line of `passwd` or `group`."""
        lines = (self.root / "etc" / file).read_text().splitlines()
        (fields,) = [line.split(":") for line in lines if line.startswith(f"{name}:")]
        return fields

    def settings(self, key, instance=""):
        """The values of a key in the installed unit, with our paths moved under the root."""
        text = (self.root / "usr/local/lib/systemd/system/shaftwatch@.service").read_text()
        for folder in ("/opt/", "/etc/", "/var/"):
            text = text.replace(folder, f"\0{folder}")
        text = text.replace("\0", str(self.root)).replace("%i", instance)
        return [line.partition("=")[2] for line in text.splitlines() if line.startswith(f"{key}=")]

    def as_service(self, line, environment=(), **options):
        """Start one of the unit's command lines."""
        (user,), (group,), (umask,) = map(self.settings, ("User", "Group", "UMask"))
        uid, gid = int(self.account("passwd", user)[2]), int(self.account("group", group)[2])
        variables = dict(pair.split("=", 1) for pair in self.settings("Environment"))
        writable = []
        for kind, parent in FOLDERS.items():
            folder = self.root / parent / self.settings(f"{kind}Directory")[0]
            folder.mkdir(parents=True, exist_ok=True)
            folder.chmod(int(self.settings(f"{kind}DirectoryMode")[0], 8))
            os.chown(folder, uid, gid)
            variables[f"{kind.upper()}_DIRECTORY"] = str(folder)
            writable.append(folder)
        variables |= dict(environment)
        command = self._confined(shlex.split(line), uid, gid, [], writable, variables)
        return subprocess.Popen(command, cwd="/", umask=int(umask, 8), **options)

    def as_operator(self, *arguments, member=True, **options):
        """Start `shaftwatch` as another user, who is in the service's group or not."""
        groups = [self.account("group", "shaftwatch")[2]] if member else []
        command = [self.program, *arguments]
        variables = {"USER": "olga"}
        confined = self._confined(command, OPERATOR, OPERATOR, groups, [self.root], variables)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(confined, cwd="/", umask=0o022, **pipes | options)

    def _confined(self, command, uid, gid, groups, writable, variables):
        """The command in a mount namespace of its own, so that no mount is seen outside it."""
        steps = [*self._ways_to_python()]
        steps += [["mount", "-n", "--bind", folder, folder] for folder in writable]
        steps += [["mount", "-n", "-o", "remount,bind,ro", "/"]]
        variables = {"PATH": os.defpath, "HOME": "/", "LANG": "C.UTF-8", **variables}
        membership = f"--groups={','.join(groups)}" if groups else "--clear-groups"
        user = ["setpriv", f"--reuid={uid}", f"--regid={gid}", membership, "--no-new-privs"]
        steps += [["exec", *user, "env", "-i", *map("=".join, variables.items()), *command]]
        script = "\n".join(shlex.join(map(str, step)) for step in steps)
        return ["unshare", "--mount", "--propagation", "private", "sh", "-ec", script]

    def _ways_to_python(self):
        """Cover each private folder above Python with an empty one that holds Python alone."""
        needed = [Path(sys.base_prefix).resolve(), LIBRARIES.resolve()]
        private = {up for path in needed for up in path.parents if not up.stat().st_mode & 0o001}
        stages = {self.root / "mnt" / str(index): path for index, path in enumerate(needed)}
        for stage, path in stages.items():
            yield ["mkdir", "-p", stage]
            yield ["mount", "-n", "--bind", path, stage]
        for folder in private:
            if private.isdisjoint(folder.parents):
                yield ["mount", "-n", "-t", "tmpfs", "-o", "mode=755", "tmpfs", folder]
        for stage, path in stages.items():
            if not private.isdisjoint(path.parents):
                yield ["install", "-d", path]
                yield ["mount", "-n", "--bind", stage, path]
