import codecs
import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from graphwarden.config.documents.entry import DocumentError
from graphwarden.config.documents.reader import read_document
from graphwarden.config.documents.values import value_of

TEXT = "# Café\nname: Zoë 😀\nlist:\n  - 1\n  - two\nnote: |\n  a\n  b\n"
VALUE = {"name": "Zoë 😀", "list": [1, "two"], "note": "a\nb\n"}
SAVED = {
    "plain": TEXT.encode(),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16-be": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "framed": f"---\n{TEXT}...\n---\n".encode(),
    "json with tabs": json.dumps(VALUE, indent="\t", ensure_ascii=False).encode(),
    "json with escapes": json.dumps(VALUE).encode(),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("documents") / "d.yaml"

    def value(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return value_of(read_document(path, "it"))

    return value


@pytest.mark.parametrize("form", SAVED)
def test_each_saved_form_reads_alike(read, form):
    assert read(SAVED[form]) == VALUE


def test_windows_1252_is_read_with_a_warning(read, caplog):
    assert read("a: café €".encode("cp1252")) == {"a": "café €"}
    assert "read as Windows-1252" in caplog.text


def test_only_what_json_would_type_is_typed(read):
    text = "[NO, off, 007, 1_000, 12:30, 2026-01-05, 0x1F, '1', !!str 2, "
    text += "1e3, -0.5, True, null, 9007199254740993]"
    typed = [1000.0, -0.5, True, None, 2**53 + 1]
    assert read(text) == ["NO", "off", "007", "1_000", "12:30", "2026-01-05", "0x1F", "1", "2", *typed]


def test_aliases_and_merges(read):
    text = "- &a {x: 1, y: 1}\n- &b {x: 2, z: 2}\n- {y: 3, <<: [*a, *b]}\n- *a"
    assert read(text)[2:] == [{"x": 1, "y": 3, "z": 2}, {"x": 1, "y": 1}]


@pytest.mark.parametrize(
    ("content", "place", "words"),
    [
        ("a: 1\nb: 2\na: 3", "3:1", "d.yaml:1:1"),
        ("a:\n\tb: 1", "2:1", "indent with spaces"),
        ("a:\n\xa0\xa0b: 1", "2:1", "U+00A0"),
        ("a: 1\nb:\xa02", "2:3", "U+00A0"),
        ("```yaml\na: 1\n```", "1:1", "Markdown fence"),
        ("é😀: see: this", "1:8", "put quotes"),
        ("a: 1\nb\nc: 1", "2:1", "a space after the colon"),
        ('a: "open\nb: 1\n', "1:4", "quoted scalar"),
        ('a: "C:\\users"', "1:9", "single quotes"),
        ("a: \x1b[2J", "1:4", "U+001B"),
        ("a: !!python/object/apply:os.getcwd []", "1:4", "tags are not supported"),
        ("a: &x [*x]", "1:8", "no value before this alias"),
        ("a: 1\n---\nb: 2", "3:1", "a second YAML document"),
        ("a: {{ name }}", "1:5", "a key must be text"),
        ("a: {age:17}", "1:5", "a space after each colon"),
        ("a: é\nb: caf".encode() + b"\xe9", "2:7", "save the file as UTF-8"),
    ],
)
def test_a_fault_has_its_place_and_a_way_out(read, content, place, words):
    with pytest.raises(DocumentError) as refused:
        read(content)
    assert f"d.yaml:{place}: " in str(refused.value)
    assert words in str(refused.value)


def test_aliases_cannot_nest_deeper_than_text_can(read):
    chain = "".join(f"- &a{level + 1} [*a{level}]\n" for level in range(200))
    with pytest.raises(DocumentError, match="nested more than 100 deep"):
        read(f"- &a0 x\n{chain}")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.lists(st.sampled_from([*"a1:-[]{},'\"#|>?!%\\\n\t\r \x85\ufeff", "&x ", "*x", "<<: ", ": ", "---"]))
)
def test_no_text_crashes_the_reader(read, pieces):
    with suppress(DocumentError):
        assert isinstance(json.dumps(read("".join(pieces))), str)
