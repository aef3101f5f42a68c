import pytest

from monitor.language.errors import RuleError
from monitor.rules import load_rules, parse_rules

TEXT = '// Cafés\nRULE café "Why"\n  MATCH (a:Café)\n  REQUIRE a.name <> "é";\n'


def named(name):
    return f"RULE {name} MATCH (a) REQUIRE a.ok;"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_however_a_file_was_saved_it_holds_the_same_rules(tmp_path, encoding, line_end):
    (path := tmp_path / "my.rules").write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_rules(path) == parse_rules(TEXT)


def test_a_line_break_in_a_string_is_the_same_on_windows():
    [rule] = parse_rules('RULE r "Two\r\nlines" MATCH (a) REQUIRE a.ok;')
    assert rule.description == "Two\nlines"


def test_a_stray_byte_among_utf8_is_refused_at_its_place(tmp_path):
    (path := tmp_path / "my.rules").write_bytes(TEXT.encode().replace("é".encode(), b"\xe9", 1))
    with pytest.raises(RuleError, match=r"(?s)my.rules:1:7: the byte 0xE9 .* save the file as UTF-8"):
        load_rules(path)


def test_a_folder_gives_its_visible_rules_files_in_order(tmp_path):
    for name in ("b.rules", "a.RULES", ".#c.rules", "d.txt"):
        (tmp_path / name).write_text(named(name[0]))
    assert [rule.name for rule in load_rules(tmp_path)] == ["a", "b"]


def test_a_name_is_unique_across_files(tmp_path):
    for name in ("a.rules", "b.rules"):
        (tmp_path / name).write_text(named("r"))
    with pytest.raises(RuleError, match=r"b.rules:1:6: there is already a rule `r`, at .*a.rules:1:6"):
        load_rules(tmp_path)


def test_no_rule_is_an_error(tmp_path):
    with pytest.raises(RuleError, match=r"holds no `\.rules` file"):
        load_rules(tmp_path)
    (tmp_path / "shop.rules").write_text("// Nothing yet.")
    with pytest.raises(RuleError, match="holds no rule"):
        load_rules(tmp_path)
    with pytest.raises(RuleError, match=r"did you mean .*shop\.rules"):
        load_rules(tmp_path / "shop.rule")
