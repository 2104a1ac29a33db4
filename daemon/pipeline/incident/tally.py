"""A vote among the latest diagnoses, so that one odd frame neither adds nor drops a suspect."""

from collections import deque
from collections.abc import Sequence
from typing import Any

Suspect = dict[str, Any]
"""`fault`, `evidence` and its plot, as in events."""

REMEMBERED = 5
NEEDED = 2
"""A suspect is listed once this many of the remembered diagnoses have named it."""
BEARING_PARTS = {"outer_race", "inner_race", "ball", "cage"}


class Tally:
    def __init__(self) -> None:
        self._diagnoses: deque[Sequence[Suspect]] = deque(maxlen=REMEMBERED)

    def add(self, diagnosis: Sequence[Suspect], listed: Sequence[Suspect]) -> list[Suspect]:
        """The suspects to list in the place of `listed`, each with its latest evidence.

        One that is listed stays while it is still named now and then, or until there is a better.
        """
        self._diagnoses.append(diagnosis)
        ranks: dict[str, list[int]] = {}
        latest: dict[str, Suspect] = {}
        for found in self._diagnoses:
            for rank, suspect in enumerate(found, 1):
                ranks.setdefault(suspect["fault"], []).append(rank)
                latest[suspect["fault"]] = suspect
        known = faults_of(listed)
        held = [fault for fault in ranks if len(ranks[fault]) >= NEEDED or fault in known]
        if BEARING_PARTS.intersection(held):
            held = [fault for fault in held if fault != "bearing"]
        held.sort(key=lambda fault: -sum(1 / rank for rank in ranks[fault]))
        return [latest[fault] for fault in held] or list(listed)


def faults_of(suspects: Sequence[Suspect]) -> list[str]:
    return [suspect["fault"] for suspect in suspects]


def implied(faults: Sequence[str]) -> list[str]:
    """The faults, and `bearing` too if a part of a bearing is among them."""
    return sorted({*faults, *(["bearing"] if BEARING_PARTS.intersection(faults) else [])})
