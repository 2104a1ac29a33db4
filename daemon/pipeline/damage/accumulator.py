"""The one accumulator that turns evidence into a warning: a power martingale, run as a CUSUM.

It bets on the p-value of each indicator, which comes from the extreme values of healthy running.
Like an inverse-time relay it trips the sooner the plainer the evidence is. There is an account for
each channel, indicator and ground, so that unrelated harmless things do not add up.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any

from shaftwatch.config.monitoring import Alarms as Settings

EPSILON = 0.4
LEAST_P = 1e-4
"""No tail is trusted further out than this."""
LOSS = -math.log(EPSILON)
WIN = (EPSILON - 1) * math.log(LEAST_P) - LOSS
"""The most that one bet can lose and win, in log M."""
FEWEST_FRAMES = 3
"""No warning rests on fewer."""


class Why(StrEnum):
    """The grounds for a warning."""

    PATTERN = "pattern"
    GROWTH = "growth"
    SIZE = "size"
    TIME = "time"


BET_SECONDS = {Why.PATTERN: 1.75, Why.GROWTH: 4.0, Why.SIZE: 35.0}
"""One bet is made in each such span. Harmless things that look alike last for a span or two."""


@dataclass
class Account:
    channel: str
    indicator: str
    why: str
    log_martingale: float = 0.0
    tripped: bool = False
    message: str = ""
    """The sentence for its latest win."""


class Accumulator:
    """Time is that of judged running, so its evidence outlasts stops. All its state is JSON."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.accounts: dict[tuple[str, str, str], Account] = {}
        """Only those that hold something."""

    @property
    def threshold(self) -> float:
        """Of log M. By Ville's inequality, chance reaches it once in `false_alarm_every`."""
        return math.log(self.settings.false_alarm_every / BET_SECONDS[Why.PATTERN])

    def bet(self, key: tuple[str, str, Why], p: float, seconds: float, message: str = "") -> None:
        """Take `seconds` of running, in which an indicator had this p-value."""
        earned = (EPSILON - 1) * math.log(max(p, LEAST_P)) - LOSS
        if earned <= 0 and key not in self.accounts:
            return
        account, threshold = self.accounts.setdefault(key, Account(*key)), self.threshold
        quickest = self._quickest(key[2])
        if earned > 0:
            gain = threshold * min(earned / WIN * seconds / quickest, 1 / FEWEST_FRAMES + 1e-9)
            account.message = message
        else:
            # It empties as quickly as it can fill, but no more quickly than alarms clear.
            emptying = self.settings.clear_delay
            emptying = emptying if account.tripped else max(emptying, quickest)
            gain = threshold * earned / LOSS * seconds / max(emptying, seconds)
        account.log_martingale = min(account.log_martingale + gain, threshold)
        account.tripped |= account.log_martingale >= threshold
        if account.log_martingale <= 1e-9:
            del self.accounts[key]

    def drop(self, whys: Iterable[Why]) -> None:
        """Empty the accounts on these grounds."""
        whys = set(whys)
        self.accounts = {key: one for key, one in self.accounts.items() if one.why not in whys}

    def state(self) -> list[dict[str, Any]]:
        return [asdict(account) for account in self.accounts.values()]

    def restore(self, state: Iterable[Mapping[str, Any]]) -> None:
        accounts = (Account(**fields) for fields in state)
        self.accounts = {(one.channel, one.indicator, one.why): one for one in accounts}

    def _quickest(self, why: Why) -> float:
        """The seconds in which the plainest evidence trips it."""
        if why == Why.TIME:
            return self.settings.advisory_limit
        return BET_SECONDS[why] * self.threshold / WIN
