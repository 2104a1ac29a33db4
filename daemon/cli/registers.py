"""`shaftwatch registers`: a machine's Modbus map, for whoever programs the PLC."""

import argparse

from shaftwatch.daemon.bus.locate import Machine
from shaftwatch.daemon.cli.options import add_config, add_json, print_json
from shaftwatch.daemon.cli.printing import aligned, say
from shaftwatch.daemon.modbus.registers import KEY, places_for, register_map
from shaftwatch.daemon.storage.journal_file import read_state

LEGEND = """Input registers (function 4, or 3), any unit id. Addresses count from 0.
A float32 has its high word first. What is not known is NaN, or 65535 as a uint16.
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    machine = Machine(args.config)
    if machine.mistake:
        raise machine.mistake
    config = machine.config
    places = places_for(config, read_state(machine.state_folder(), KEY))
    registers = list(register_map(places))
    if args.json:
        for register in registers:
            print_json(register._asdict())
    else:
        heads = "Address", "Type", "Channel", "Name", "Meaning"
        rows = [(r.address, r.type, r.channel or "", r.name, r.meaning) for r in registers]
        print(LEGEND, *aligned([heads, *rows]), sep="\n")
    named = [*(each.name for each in config.vibration), *(each.name for each in config.forcing)]
    if left_out := [name for name in named if name not in (*places.channels, *places.forcing)]:
        say(f"shaftwatch: the map has no room for {', '.join(left_out)}")
    if not config.modbus.listen:
        say("shaftwatch: nothing is served until `modbus.listen` is set")
    return 0
