import pytest

from shaftwatch.daemon.cli.main import COMMANDS, build_parser, main


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert capsys.readouterr().out.startswith(f"usage: shaftwatch {command}")


@pytest.mark.parametrize(
    "command", ["status", "history", "ack", "shelve", "relearn", "capture", "record", "watch"]
)
def test_the_config_is_all_that_an_operator_must_give(command):
    assert build_parser(command).parse_args([command, "rig1.yaml", "--json"]).json


def test_an_option_may_stand_between_two_arguments():
    args = build_parser("ack").parse_args(["ack", "rig1.yaml", "--by", "Ann", "a/b/danger"])
    assert (args.by, args.alarm) == ("Ann", "a/b/danger")


@pytest.mark.parametrize("arguments", [[], ["out.wav", "--board", "text"]])
def test_simulate_makes_a_file_or_plays_a_board(arguments, capsys):
    assert main(["simulate", *arguments]) == 2
    assert "either OUT.wav" in capsys.readouterr().err
