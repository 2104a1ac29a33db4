"""From the deciding sample's arrival in the ring to a subscriber in another process.

The simulated rig fails and recovers every few seconds while a further process keeps a core busy.
"""

import bisect
import json
import multiprocessing
import tempfile
import time
from multiprocessing.connection import Connection

import numpy as np
import zmq

from benchmarks._tables import table
from shaftwatch.acquisition.source import Samples
from shaftwatch.config.schema import Config
from shaftwatch.daemon.service.service import Service

RATE, LEARN, FIRST, PERIOD, FAULTS = 4096, 10, 30, 5, 40
END = FIRST + PERIOD * FAULTS


def subscribe(endpoint: str, pipe: Connection) -> None:
    """Send back each raised alarm's `t`, beside the time that it came."""
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.connect(endpoint)
        socket.subscribe("")
        heard, t = [], 0
        while t < END:
            body, now = socket.recv_multipart()[1], time.monotonic()
            event = json.loads(body)
            t = event["t"]
            # The first fault loads the kernels that only an alarm needs.
            if event["kind"] == "alarm" and event["state"] == "raised" and t > FIRST + PERIOD:
                heard.append((t, now))
        pipe.send(heard)


def spin() -> None:
    while True:
        pass


def config_in(folder: str) -> Config:
    onsets = [FIRST + PERIOD * number + 0.013 * number for number in range(FAULTS)]
    faults = [{"kind": "level", "size": 2.5, "at": at, "until": at + 1.5} for at in onsets]
    return Config.model_validate(
        {
            "machine": "rig",
            "source": {"kind": "simulator", "faults": faults},
            "shaft": {"rpm": 1900},
            "learning": {"seconds": LEARN},
            "alarms": {"clear_delay": 0.5, "latch_danger": False},
            "publish": {"events": "tcp://127.0.0.1:*", "control": "tcp://127.0.0.1:*"},
            "state_dir": folder,
        }
    )


def main() -> None:
    processes = multiprocessing.get_context("spawn")
    ours, theirs = processes.Pipe()
    heads: list[int] = []
    arrivals: list[float] = []
    with tempfile.TemporaryDirectory() as folder, Service(config_in(folder)) as service:
        write = service.ring.write

        def timed_write(samples: Samples) -> None:
            arrivals.append(time.monotonic())
            write(samples)
            heads.append(service.ring.head)

        service.ring.write = timed_write  # type: ignore[method-assign]
        processes.Process(target=spin, daemon=True).start()
        endpoint = service.bus.endpoints.events
        processes.Process(target=subscribe, args=(endpoint, theirs), daemon=True).start()
        heard = ours.recv()
    delays = [now - arrivals[bisect.bisect_left(heads, round(t * RATE))] for t, now in heard]
    figures = [f"{1000 * delay:.0f} ms" for delay in np.percentile(delays, [50, 99, 100])]
    table("Latency", ["Alarms", "Median", "99th percentile", "Worst"], [[len(delays), *figures]])


if __name__ == "__main__":
    main()
