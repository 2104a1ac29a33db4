"""Notification targets, one for each Apprise URL. The URLs are secrets, and are never shown."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from apprise import Apprise, AppriseAsset, NotifyFormat, NotifyType

from shaftwatch.config.encoding import unicode_encoding
from shaftwatch.config.errors import ConfigError, ShaftwatchError
from shaftwatch.config.notify import Notify, scheme_of
from shaftwatch.daemon.notifications.news import Message

TYPES = {"danger": NotifyType.FAILURE, "advisory": NotifyType.INFO, "over": NotifyType.SUCCESS}
"""Apprise's message types, by which services choose a colour. Other levels are warnings."""

for library in ("apprise", "urllib3"):  # Their log lines quote hosts, topics and tokens.
    logging.getLogger(library).propagate = False
    logging.getLogger(library).addHandler(logging.NullHandler())


class DeliveryError(ShaftwatchError):
    """A failed delivery. The text says why, and holds no part of the URL."""


class Target:
    """One Apprise URL. Raises ConfigError, naming it by `origin`, if Apprise cannot use it."""

    def __init__(self, name: str, url: str, settings: Notify, origin: str) -> None:
        self.name, self.settings, self.url = name, settings, url
        self.digest = hashlib.blake2b(url.encode(), digest_size=8).hexdigest()
        """A hash of the URL, which identifies it in the stored state without revealing it."""
        # With a time limit Apprise sends from a shared pool, which silent servers could fill.
        asset = AppriseAsset(async_mode=False, service_timeout=0, app_id="shaftwatch")
        service = Apprise.instantiate(url, asset)
        if service is None:
            raise ConfigError(
                f"{origin} is not a URL that Apprise can use; check the scheme and its parts "
                "against Apprise's list of services, and write / ? # and % in a password as "
                "%2F %3F %23 and %25"
            )
        self._apprise = Apprise(service, asset)

    def send(self, message: Message) -> None:
        """Deliver it, or raise DeliveryError. It waits for the server."""
        kind = TYPES.get(message.tone, NotifyType.WARNING)
        with self._apprise.notify(message.body, message.title, kind, NotifyFormat.TEXT) as result:
            if not result:
                raise DeliveryError(_cause(" ".join(entry.message for entry in result.logs())))


def load_targets(entries: Sequence[Notify]) -> list[Target]:
    """A target for each URL, each with a unique name. Raises ConfigError."""
    targets, seen = [], Counter[str]()
    for number, entry in enumerate(entries, 1):
        for origin, url in _urls(entry, number):
            name = base = entry.name or scheme_of(url) or "target"
            while name in seen:
                seen[base] += 1
                name = f"{base}-{seen[base]}"
            seen[name] = 1
            targets.append(Target(name, url, entry, origin))
    return targets


def _urls(entry: Notify, number: int) -> Iterator[tuple[str, str]]:
    if entry.url:
        yield f"the `url` of target {number} under `notify`", entry.url.get_secret_value().strip()
    if entry.url_file:
        yield from _read_urls(entry.url_file)


def _read_urls(path: Path) -> list[tuple[str, str]]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise ConfigError(f"cannot read the file of URLs {path}: {error.strerror}") from None
    text = content.decode(unicode_encoding(content), "replace")
    lines = enumerate(map(str.strip, text.splitlines()), 1)
    urls = [(f"line {n} of {path}", line) for n, line in lines if line and line[0] != "#"]
    if not urls:
        raise ConfigError(f"{path} holds no URL; write one on each line")
    return urls


def _cause(log: str) -> str:
    """The kind of failure, from Apprise's log, which is not shown as it may quote the URL."""
    if status := re.search(r"error=([1-5]\d\d)\b", log):
        return f"the server answers with HTTP status {status[1]}"
    if "connection error" in log.lower():
        return "the server cannot be reached, or refuses the login"
    return "the message is refused, or the URL names nobody to send it to"
