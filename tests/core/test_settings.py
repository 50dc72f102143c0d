import argparse
from dataclasses import dataclass

import pytest

from radioloc.cli.options import add_settings, settings_from
from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting


@dataclass(frozen=True, kw_only=True)
class Example(Settings):
    range_m: float = setting(5.0, "reach", unit="m", low=1, high=9)
    height_m: float | None = setting(None, "height")
    ports: tuple[int, ...] = setting((), "ports")
    is_loud: bool = setting(True, "loud")


def test_flags_become_checked_settings():
    parser = argparse.ArgumentParser()
    add_settings(parser, Example)
    flags = ["--range-m", "2", "--ports", "1", "--ports", "4", "--no-is-loud"]
    expected = Example(range_m=2, ports=[1, 4], is_loud=False)
    assert settings_from(parser.parse_args(flags), Example) == expected


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"range_m": 10}, "range_m must be from 1 to 9 m"),
        ({"height_m": float("nan")}, "height_m must be a finite number"),
        ({"ports": [1.5]}, "ports must be a whole number"),
        ({"rang_m": 2}, "did you mean 'range_m'"),
    ],
)
def test_a_bad_value_is_refused_by_name(values, cause):
    with pytest.raises(InputError, match=cause):
        Example.from_mapping(values)
