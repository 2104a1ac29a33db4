"""`notify` in the config, and the command that tries it."""

import json

import pytest

from shaftwatch.daemon.cli.main import main
from support.bus import write_config
from support.receivers import SECRET, Mailbox, Webhook


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("ntfys://ntfy.sh/SECRET", "- url:"),
        ("[ntfys://ntfy.sh/SECRET]", "- url:"),
        ("{url: 'ntfys://ntfy.sh/SECRET'}", "- url:"),
        ("[{url: json://localhost/a,SECRET}]", "in quotes"),
        ("[{uri: 'json://localhost/SECRET'}]", "its keys are url, "),
        ("[{url: ['json://localhost/SECRET']}]", "must be text"),
        ("[{url: SECRET}]", "is no URL"),
        ("[{url: 'nosuch://localhost/SECRET'}]", "target 1 under `notify` is not a URL"),
        ("[{url_file: 'json://localhost/SECRET'}]", "belongs under `url`"),
        ("[{url_file: bad.urls}]", "line 2 of"),
        ("[{url_file: empty.urls}]", "holds no URL"),
        ("[{url_file: absent.urls}]", "cannot read the file"),
        ("[{name: a}]", "either `url` or `url_file`"),
        ("[{url: 'json://localhost/SECRET', send: [dangr]}]", "did you mean `danger`"),
    ],
)
def test_a_mistake_gets_its_cure_and_no_url_is_shown(tmp_path, capsys, log, text, cure):
    (tmp_path / "bad.urls").write_text(f"json://localhost\n{SECRET}\n")
    (tmp_path / "empty.urls").write_text("# none\n")
    path = tmp_path / "rig1.yaml"
    path.write_text(f"machine: rig1\nnotify: {text.replace('SECRET', SECRET)}")
    assert main(["check", str(path)]) == 2
    said = "".join(capsys.readouterr()) + log()
    assert cure in said and SECRET not in said


def test_the_test_message_goes_to_each_target_and_says_which_failed(tmp_path, capsys):
    with Mailbox() as mail, Webhook() as phone, Webhook() as hook:
        hook.status = 404
        urls = "\r\n".join([mail.url, phone.ntfy_url, hook.url, Webhook().url])
        (tmp_path / "urls").write_text(urls, "utf-16")
        path = str(
            write_config(tmp_path, notify=[{"url_file": "urls"}], web={"listen": "[::1]:80"})
        )
        assert main(["notify", path]) == 1
        assert capsys.readouterr().out.splitlines() == [
            "mailto: sent.",
            "ntfy: sent.",
            "json: NOT SENT, as the server answers with HTTP status 404.",
            "json-2: NOT SENT, as the server cannot be reached, or refuses the login.",
        ]
        assert main(["notify", path, "--to", "ntfy", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"target": "ntfy", "ok": True, "error": None}
    assert (mail.titles, len(phone.titles)) == (["rig1: test message"], 2)
    assert phone.messages[0][1].endswith("http://[::1]:80/")
    assert (
        main(["notify", path, "--to", "sms"])
        == main(["notify", str(write_config(tmp_path, "b"))])
        == 2
    )
    assert "the targets are mailto, ntfy, json, json-2" in capsys.readouterr().err
