"""A made-up past of a pump, stored by the daemon's own writers.

Its levels follow the speed, and in the last quarter of the year a bearing's impacts grow.
"""

import time
from datetime import date, datetime, timedelta

import numpy as np

from shaftwatch.config.storage import Storage
from shaftwatch.daemon.events import stamp, timestamp
from shaftwatch.daemon.storage.daily import DailyWaveforms
from shaftwatch.daemon.storage.journal import Journal
from shaftwatch.daemon.storage.trends import Trends

SLOW, FAST = 950, 1900
BPFO = 3.57
INDICATORS = ("rms", "velocity", "x1", "x2", "harmonics", "between_orders", "impacts", "noise")
FORCED = ("forcing:vanes", "sidebands:vanes")
DEFAULT = Storage()


def at(days_ago, hour=9):
    """The Unix time of a local hour."""
    day = date.today() - timedelta(days_ago)
    return datetime(day.year, day.month, day.day).timestamp() + 3600 * hour


def wear(days_ago):
    return 1 + max(90 - days_ago, 0) / 15


def second(rpm=FAST, level=1.0, impacts=1.0, state="steady", channels=("motor", "pedestal")):
    """A `trend` event. Each indicator is expected to be `rpm / FAST`, and is `level` times that."""
    usual = (rpm or FAST) / FAST
    indicators = {
        name: {
            "value": usual * level * (impacts if name == "impacts" else 1),
            "expected": usual,
            "unit": "mm/s" if name == "velocity" else "g",
        }
        for name in (*INDICATORS, *FORCED)
    }
    levels = dict.fromkeys(("rms", "velocity", "x1", "x2"), usual * level)
    levels |= {"peak": 4 * usual * level, "crest": 4 * level, "kurtosis": 3 * level}
    return {
        "state": state,
        "speed_rpm": rpm,
        "margins": dict.fromkeys(("levels", "spectrum", "wavelet", "extremes", "martingale"), 0.41),
        "channels": dict.fromkeys(channels, levels),
        "indicators": dict.fromkeys(channels, indicators) if state == "steady" else {},
    }


def store_trends(state, seconds, budget=DEFAULT.trends):
    """`seconds` are the arguments of `Trends.add`."""
    trends = Trends(state, budget, print, print)
    for count, arguments in enumerate(seconds, 1):
        trends.add(*arguments)
        if count % 500 == 0:
            assert trends.writes.flush()
    trends.end_batch()
    assert trends.writes.flush()


def trends_of_a_year(speeds=(SLOW, FAST), days=400, **more):
    """Each day has a second at each speed, and one at a stop. The first speed is not judged."""
    random = np.random.default_rng(0)
    for ago in range(days, 0, -1):
        for index, rpm in enumerate(speeds):
            trend = second(rpm, random.uniform(0.95, 1.05), wear(ago), **more)
            yield at(ago, 22 * index / len(speeds)), trend, index > 0
        yield at(ago, 22.5), second(0, 0.01, state="stopped", **more), False


def signal(config, rpm, impacts=0.0, seed=0):
    """4 s with 0.1 g at 1X, 0.03 g at 2X, and a flawed outer race that rings at 0.3 of the rate."""
    t = np.arange(round(4 * config.sample_rate)) / config.sample_rate
    turns, since = t * rpm / 60, t % (60 / rpm / BPFO)
    lines = 0.1 * np.sin(2 * np.pi * turns) + 0.03 * np.sin(4 * np.pi * turns)
    rings = impacts * np.exp(-600 * since) * np.sin(2 * np.pi * 0.3 * config.sample_rate * since)
    noise = np.random.default_rng(seed).normal(0, 0.01, (len(config.channels), len(t)))
    return (lines + rings + noise).astype(np.float32)


def store_waveform(state, config, when, rpm=FAST, impacts=0.0, budget=DEFAULT.daily, **note):
    daily = DailyWaveforms(state, budget, print)
    note = {"machine": config.machine, "speed_rpm": rpm, "settled": True, "faulty": []} | note
    daily.offer(when, signal(config, rpm, impacts, abs(int(when))), config, note)
    assert daily.writes.flush()


def store_waveforms(state, config, days, budget=DEFAULT.daily):
    """One for each of these days ago. Every third day is slow."""
    for ago in days:
        rpm = FAST if ago % 3 else SLOW
        store_waveform(state, config, at(ago), rpm, 0.05 * (wear(ago) - 1), budget)


def store_journal(state, machine="rig1", note="Coupling aligned"):
    """A danger 200 days ago that has closed, a note on the machine, and a warning still open."""

    def incident(name, began, ago, state, severity, reason, message, **more):
        facts = {"id": name, "state": state, "severity": severity, "reason": reason, "captures": []}
        facts |= {"since": timestamp(at(began)), "message": message, "suspects": []}
        return at(ago), {"kind": "incident", **facts, **more}

    def noted(ago, incident, comment):
        return at(ago), {"kind": "note", "incident": incident, "by": "Ann", "comment": comment}

    race = [{"fault": "outer_race", "evidence": f"Impacts repeat at {BPFO}X, with 4 harmonics."}]
    events = [
        incident("incident-1", 200, 200, "opened", "warning", "alarm", "2X has risen by 9 dB."),
        incident("incident-1", 200, 198, "updated", "danger", "danger", "The RMS has trebled."),
        incident("incident-1", 200, 195, "closed", "danger", None, "It is like its baseline."),
        noted(190, "incident-1", note),
        noted(120, None, "Greased both bearings"),
        incident("incident-2", 60, 60, "opened", "warning", "alarm", "Impacts.", suspects=race),
        noted(50, "incident-2", "Bearing ordered"),
    ]
    with Journal(state, DEFAULT.journal) as journal:
        journal.append([stamp({"t": 0, **event}, machine, when) for when, event in events], {})


def recent_seconds(count, **more):
    now = time.time()
    return ((now - count + n, second(**more), True) for n in range(count))
