"""Each command's two kinds of help."""

import re

import pytest

from radioloc.cli.main import COMMANDS, build_parser, main

pytestmark = pytest.mark.parametrize("name", COMMANDS)


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def run(*words):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(words)
        return capsys.readouterr().out

    return run


def listed_flags(text):
    return set(re.findall(r"^  (--[\w-]+)", text, re.M))


def test_help_fits_a_screen_and_has_the_usual_flags(name, printed):
    text, command = printed(name, "--help"), COMMANDS[name]
    assert len(text.splitlines()) <= 36 and max(map(len, text.splitlines())) <= 80
    assert f"radioloc {name} {command.example}" in text
    assert set(command.usual.split()) <= listed_flags(text)


def test_the_example_parses(name):
    assert build_parser(name).parse_args([name, *COMMANDS[name].example.split()]).command == name


def test_help_all_has_as_many_more_flags_as_help_says(name, printed):
    short, whole = printed(name, "-h"), printed(name, "--help-all")
    more = re.search(r"--help-all shows (\d+) more", short)
    assert listed_flags(short) <= listed_flags(whole)
    assert len(listed_flags(whole) - listed_flags(short)) == (int(more[1]) if more else 0)
