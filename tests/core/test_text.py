import bz2
import gzip
import lzma

import pytest

from radioloc.core.errors import InputError
from radioloc.core.structured import read_json, read_yaml
from radioloc.core.text import MIB, read_text

TEXT = "name,rss\nCafé Müller,-60\n"


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_every_encoding_and_line_end_gives_the_same_text(saved, encoding, line_end):
    assert read_text(saved(TEXT.replace("\n", line_end).encode(encoding))) == TEXT


def test_a_code_page_is_guessed_aloud_and_can_be_named(saved, caplog):
    russian = "имя,уровень\nБольшая кухня,-60\n"  # noqa: RUF001
    assert read_text(saved(russian.encode("cp1251"))) == russian
    assert "cp1251" in caplog.text
    assert read_text(saved("Łódź".encode("cp1250")), encoding="cp1250") == "Łódź"
    with pytest.raises(InputError, match="unknown encoding"):
        read_text(saved(TEXT), encoding="zlib")


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed_text_is_unpacked_within_the_limit(saved, module):
    assert read_text(saved(module.compress(TEXT.encode()))) == TEXT
    with pytest.raises(InputError, match="cut short"):
        read_text(saved(module.compress(TEXT.encode())[:-9]))
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read_text(saved(module.compress(b"a" * (MIB + 1))), MIB)


def test_a_large_compressed_file_is_measured_before_it_is_held(saved, monkeypatch):
    monkeypatch.setattr("radioloc.core.text._TRUSTED_BYTES", MIB)
    long_text = TEXT * 150_000
    assert read_text(saved(gzip.compress(long_text.encode(), 1))) == long_text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xff\xfe", "empty"),
        (b"PK\3\4", "spreadsheet"),
        (bytes(range(99)), "text"),
    ],
)
def test_what_is_not_text_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(saved(content))


def test_yaml_scalars_mean_what_they_look_like(saved):
    content = "a: 2.4e9\nb: no\nc: 010\nd: 12:30\ne: &one {f: true}\ng:\n\t<<: *one\n"
    expected = {"a": 2.4e9, "b": "no", "c": "010", "d": "12:30", "e": {"f": True}, "g": {"f": True}}
    assert read_yaml(saved(content.encode("utf-16"))) == expected


ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}, *a{n - 1}]\n" for n in range(1, 25)
)


@pytest.mark.parametrize(
    ("read", "content", "cause"),
    [
        (read_yaml, "[" * 5000, "nested"),
        (read_yaml, ALIAS_BOMB, "more than 200000 values"),
        (read_yaml, "a: &a [*a]", "itself"),
        (read_yaml, "a: 1\nb: 2\na: 3", "line 3: .*twice"),
        (read_yaml, "a:\n  b: 1\n\tc: 2", "line 3: .*tabs"),
        (read_yaml, "a: !!python/name:len", "constructor"),
        (read_yaml, "a: !!int x", "bad YAML"),
        (read_json, "[" * 5000, "nested"),
        (read_json, '{"a": 1, "a": 2}', "twice"),
        (read_json, '{\n"a": }', "line 2"),
    ],
    ids=range(10),
)
def test_bad_structure_is_refused(saved, read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


def test_brackets_in_json_strings_are_not_nesting(saved):
    assert read_json(saved('["' + "[" * 99 + '\\""]')) == ["[" * 99 + '"']


@pytest.mark.parametrize("stray", [b"\xb2\xe2\xca\xd4", b"M\xfcller", b"\xff"])
def test_a_name_in_another_encoding_garbles_no_other(tmp_path, stray):
    (tmp_path / "names").write_bytes("Café Zoë,1\n".encode() * 3 + stray + ",é\n".encode())
    assert read_text(tmp_path / "names").startswith("Café Zoë,1\n" * 3)
    assert read_text(tmp_path / "names").endswith(",é\n")
