import errno
import os
import sys
from pathlib import Path

import pytest
import typer

from geoplan.cli.streams import tolerant_streams


def say(monkeypatch, stream, text):
    with stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        with tolerant_streams():
            typer.echo(text)
            return "went on"


def test_a_letter_that_the_encoding_lacks_is_escaped(tmp_path, monkeypatch):
    say(monkeypatch, (tmp_path / "log").open("w", encoding="cp1252"), "é Wysokość")
    assert (tmp_path / "log").read_text("cp1252") == "é Wysoko\\u015b\\u0107\n"


def test_a_reader_that_has_left_stops_nothing(monkeypatch):
    reader, writer = os.pipe()
    os.close(reader)
    assert say(monkeypatch, os.fdopen(writer, "w"), "unread") == "went on"


def test_nor_does_it_on_windows_where_the_error_is_another(tmp_path, monkeypatch):
    with (tmp_path / "log").open("w", encoding="utf-8") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stream)
        with tolerant_streams():
            patch.setattr(sys, "platform", "win32")
            sys.stdout.buffer.raw.failure = OSError(errno.EINVAL, "Invalid argument")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_output_to_a_full_disk_is_one_error(monkeypatch, capsys):
    with pytest.raises(SystemExit, match="2"):
        say(monkeypatch, Path("/dev/full").open("w"), "lost")  # noqa: SIM115
    assert "standard output cannot be written" in capsys.readouterr().err
