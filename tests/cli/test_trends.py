"""`trends`, and the arguments that it shares with `report`."""

import csv
import io
import shutil
import time
from datetime import UTC, date, datetime

import pytest

from shaftwatch.daemon.cli.main import main
from support import format_1, format_2
from support.daemon import Daemon
from support.year import at, second, store_trends, trends_of_a_year

FORMULA = '=HYPERLINK(1);@é,"x'


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        out, err = capsys.readouterr()
        return code, list(csv.DictReader(io.StringIO(out, newline=""))), err

    return run


def machine(folder, name, **sections):
    rig = Daemon(folder, machine=name, state_dir=str(folder / name), **sections)
    return rig.path.rename(folder / f"{name}.yaml"), folder / name


def test_a_folders_trends_are_one_table_in_which_names_stay_text(tmp_path, run):
    pump, state = machine(tmp_path, "pump", velocity_unit="in/s")
    store_trends(state, trends_of_a_year(days=5))
    store_trends(machine(tmp_path, "fan")[1], trends_of_a_year(days=5, channels=[FORMULA]))
    days = [str(date.fromtimestamp(at(ago))) for ago in (4, 3, 2)]

    code, rows, _ = run(
        "trends", tmp_path, "--since", days[0], "--until", days[-1], "--step", "day"
    )
    assert code == 0
    assert [(row["machine"], row["time"]) for row in rows] == [
        (name, f"{day} 00:00") for name in ("fan", "pump") for day in days
    ]
    counts = [rows[0][f"{count} (s)"] for count in ("watched", "running", "judged")]
    assert counts == ["3", "2", "1"]
    head = "'=HYPERLINK(1);'@é,\"x forcing:vanes expected (g)"
    assert [row[head] for row in rows] == ["0.75"] * 3 + [""] * 3

    _, rows, _ = run("trends", pump, "--rpm", "900-1000")
    assert [(row["step"], row["highest speed (rpm)"]) for row in rows] == [("hour", "950")] * 5
    assert {row["pedestal velocity expected (in/s)"] for row in rows} == {"0.01969"}
    code, rows, said = run("trends", pump, "--rpm", "3000-")
    assert (code, rows, "no trends in this period at these speeds" in said) == (0, [], True)

    (tmp_path / "fan/trends.sqlite").write_bytes(b"not a database" * 100)
    code, rows, said = run("trends", tmp_path)
    assert (code, {row["machine"] for row in rows}, "fan/trends" in said) == (2, {"pump"}, True)


def test_the_hour_that_repeats_in_autumn_is_told_apart_by_its_offset(tmp_path, run, monkeypatch):
    path, state = machine(tmp_path, "pump")
    first = datetime(2025, 10, 26, 0, 30, tzinfo=UTC).timestamp()
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            time.tzset()
            store_trends(state, [(first, second()), (first + 3600, second())])
            _, rows, _ = run("trends", path, "--step", "hour")
    finally:
        time.tzset()
    assert [(row["time"], float(row["UTC offset (h)"])) for row in rows] == [
        ("2025-10-26 02:00", 2),
        ("2025-10-26 02:00", 1),
    ]


@pytest.mark.parametrize(("release", "velocity"), [(format_1, "1.771"), (format_2, "1.664")])
def test_an_earlier_releases_trends_are_printed(tmp_path, run, release, velocity):
    path, state = machine(tmp_path, "rig1", **release.RIG)
    shutil.copytree(release.FOLDER, state)
    _, (row,), _ = run("trends", path, "--until", "2100-01-01")
    assert (row["pedestal velocity highest (mm/s)"], row["running (s)"]) == (velocity, "")
    _, rows, said = run("trends", path, "--until", "2100-01-01", "--rpm", "0-")
    assert (rows, "earlier release" in said) == ([], True)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["trends", "--rpm", "1500"], "no range of speed"),
        (["trends", "--rpm", "1500-1400"], "lowest first"),
        (["trends", "--since", "March"], "write it like"),
        (["trends", "--since", "2026-03-02", "--until", "2026-03-01"], "swap them"),
        (["report", "other.yaml"], ".html file"),
        (["report", "no/such/folder.html"], "cannot write"),
        (["report", "out.html"], "there is no journal in"),
    ],
)
def test_a_mistake_is_named(tmp_path, run, monkeypatch, arguments, said):
    monkeypatch.chdir(tmp_path)
    code, _, complaint = run(arguments[0], machine(tmp_path, "rig1")[0], *arguments[1:])
    assert (code, said in complaint) == (2, True)


def test_a_report_does_not_replace_its_config(tmp_path, run):
    path = machine(tmp_path, "rig1")[0].rename(tmp_path / "rig1.html")
    before = path.read_text()
    code, _, said = run("report", path, path)
    assert (code, "is a config" in said, path.read_text()) == (2, True, before)


def test_a_mistake_that_hides_the_state_folder_is_told_once(tmp_path, run):
    path, _ = machine(tmp_path, "rig1")
    path.write_text(path.read_text().replace("learning", "lerning"))
    code, _, said = run("report", path, tmp_path / "out.html")
    assert (code, said.count("lerning")) == (2, 1)
