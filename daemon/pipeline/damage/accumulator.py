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
LEAST_P = 5e-5
"""No tail is trusted further out than this."""
LOSS = -math.log(EPSILON)
WIN = (EPSILON - 1) * math.log(LEAST_P) - LOSS
"""The largest steps down and up that one bet can give log M."""
FEWEST_FRAMES = 3
"""No warning rests on fewer."""


class Why(StrEnum):
    """The grounds for a warning."""

    PATTERN = "pattern"
    GROWTH = "growth"
    SIZE = "size"
    TIME = "time"


BET_SECONDS = {Why.PATTERN: 1.75, Why.GROWTH: 4.0, Why.SIZE: 42.0}
"""One bet is made in each such span. A harmless change that looks alike lasts a span or two.

That of `TIME` follows from `alarms.advisory_limit`.
"""


@dataclass
class Account:
    channel: str
    indicator: str
    why: str
    log_martingale: float = 0.0
    tripped: bool = False
    message: str = ""
    """The warning's sentence, from the latest frame that added to it."""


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
        span = BET_SECONDS.get(key[2], self.settings.advisory_limit * WIN / threshold)
        # A frame that is shorter than the span makes a part of a bet, and a longer one no more.
        gain = min(earned * min(seconds / span, 1), threshold / FEWEST_FRAMES + 1e-9)
        if earned > 0:
            account.message = message
        else:
            # It empties as quickly as it can fill, but no more quickly than alarms clear.
            filling = 0 if account.tripped else span * threshold / WIN
            emptying = max(self.settings.clear_delay, filling, seconds)
            gain = threshold * earned / LOSS * seconds / emptying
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
