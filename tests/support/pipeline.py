"""Runs the whole pipeline over a signal, and picks things out of its events."""

import numpy as np

from shaftwatch.acquisition.simulator import Rig
from shaftwatch.config.schema import Config
from shaftwatch.config.simulator import SimulatorSettings
from shaftwatch.daemon.offline.replay import Replay

RATE = 4096
MOTOR = {"name": "motor", "role": "reference"}
PEDESTAL = {"name": "pedestal"}
KEY = {"name": "key", "role": "tachometer"}


def config(learn=20, tachometer=False, **settings):
    """Every change warns unless `alarms` says otherwise, so that "no alarm" means "no change"."""
    settings["alarms"] = {"warn_on": "change", **settings.get("alarms", {})}
    channels = [MOTOR, PEDESTAL, KEY] if tachometer else [MOTOR, PEDESTAL]
    learning = {"seconds": learn, **settings.pop("learning", {})}
    return Config(machine="rig", **{"channels": channels, "learning": learning, **settings})


def simulated(seconds, profile=(), faults=(), **settings):
    """The built-in rig. `profile` is (time, rpm) pairs, and `faults` (kind, time, size)."""
    rig = Rig(
        SimulatorSettings(
            profile=[{"at": at, "rpm": rpm} for at, rpm in profile],
            faults=[dict(zip(("kind", "at", "size", "until"), f, strict=False)) for f in faults],
            **settings,
        )
    )
    return rig.read(round(seconds * RATE))


def plain(seconds, profile=((0, 1900),), seed=0, lines=(1, 0.4, 0.2), noise=0.3, hum=0.02, law=1):
    """A rig that owes nothing to the built-in one: a few harmonics in coloured noise.

    `law` is the power of the speed that the noise grows with.
    """
    random, t = np.random.default_rng(seed), np.arange(round(seconds * RATE)) / RATE
    rpm = np.interp(t, *np.transpose(profile)) * (1 + 0.002 * np.sin(t / 1.7))
    angle, share = 2 * np.pi * np.cumsum(rpm) / 60 / RATE, rpm / 1900
    hz = np.fft.rfftfreq(len(t), 1 / RATE)
    rows = []
    for gain in (0.1, 0.15):
        colour = np.fft.rfft(random.normal(size=len(t))) / (1 + 1j * hz / 500)
        floor = np.fft.irfft(colour, len(t))
        tones = sum(a * np.sin(k * angle + random.uniform(0, 6)) for k, a in enumerate(lines, 1))
        machine = tones * share**2 + noise * floor / floor.std() * share**law
        sensor = 0.015 * random.normal(size=len(t)) + hum * np.sin(2 * np.pi * 50 * t)
        rows.append(gain * (machine + sensor))
    return np.array([*rows, 5.0 * (np.sin(angle - 1) > 0.9)])


def replay(samples, settings=None, block=RATE):
    settings, events = settings or config(), []
    samples = samples[: len(settings.channels)]
    blocks = (samples[:, at : at + block] for at in range(0, samples.shape[1], block))
    Replay(settings, events.append).run(blocks)
    return events


def select(events, kind, **fields):
    return [
        event
        for event in events
        if event["kind"] == kind and all(event.get(k) == v for k, v in fields.items())
    ]


def raised(events, **fields):
    return select(events, "alarm", state="raised", **fields)


def first(events):
    """The time of the first of these events."""
    assert events, "there is no such event"
    return events[0]["t"]
