"""From test files to tests."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from graphwarden.api.rules import load_rules
from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.reader import read_document
from graphwarden.config.documents.scalars import choice
from graphwarden.config.documents.values import value_of
from graphwarden.ruletests.events import events_of, moment_of
from graphwarden.ruletests.model import Expectation, Expected, RuleTest
from monitor.language.errors import RuleError, one_of, quoted
from monitor.language.model import Rule
from monitor.language.suggestions import nearest
from monitor.language.validation import check_unique_names

_ENDINGS = (".test.yaml", ".test.yml")
_CHOICES_LISTED = 8


def load_tests(paths: Iterable[Path]) -> list[RuleTest]:
    files = [file for path in paths for file in (_files_in(path) if path.is_dir() else [path])]
    return [test for file in dict.fromkeys(files) for test in _tests_in(file)]


def _files_in(folder: Path) -> list[Path]:
    files = sorted(
        file
        for file in folder.rglob("*")
        if file.name.lower().endswith(_ENDINGS)
        and not any(part.startswith(".") for part in file.relative_to(folder).parts)
    )
    if not files:
        raise Entry("", str(folder)).error("holds no test file", f"end their names in `{_ENDINGS[0]}`")
    return files


def _tests_in(file: Path) -> list[RuleTest]:
    if file.suffix.lower() == ".rules":
        raise Entry("", str(file)).error("these are rules, not tests", "see docs/testing-rules.md")
    fields = read_document(file, "tests").fields(["rules", "tests"], hints={"rule_files": "write `rules`"})
    rules = [rule for entry in fields["rules"].one_or_more() for rule in _rules_at(entry)]
    check_unique_names(rules)
    return [_test(entry, {rule.name: rule for rule in rules}) for entry in fields["tests"].one_or_more()]


def _rules_at(entry: Entry) -> list[Rule]:
    try:
        return load_rules(entry.path())
    except RuleError as error:
        if error.place is not None:
            raise
        raise entry.error(error.cause, error.fix) from None


def _test(entry: Entry, all_rules: Mapping[str, Rule]) -> RuleTest:
    fields = entry.fields(["name", "events"], ["only", "expect", "changes", "until"])
    if not fields.keys() & {"expect", "changes"}:
        raise entry.error("this test expects nothing", "add `expect`, or `changes`")
    only = (
        [_rule_name(name, all_rules) for name in fields["only"].one_or_more()] if "only" in fields else None
    )
    rules = {name: all_rules[name] for name in only or all_rules}
    events = events_of(fields["events"], [*rules.values()])
    last_event = events[-1].ts if events else 0
    entries = fields["expect"].one_or_more() if "expect" in fields else []
    moments = [_moment(each, rules, last_event) for each in entries]
    changes = None
    if "changes" in fields:
        end = max([last_event, *(moment.ts for moment in moments)])
        changes = _changes(fields["changes"], fields.get("until"), rules, end)
    elif "until" in fields:
        raise fields["until"].error("`until` is the end of `changes`, and this test has none")
    return RuleTest(
        name=fields["name"].text().strip(),
        rules=[*rules.values()],
        rules_of_file=[*all_rules],
        events=events,
        moments=moments,
        changes=changes,
    )


def _moment(entry: Entry, rules: Mapping[str, Rule], last_event: int) -> Expectation:
    hints = {"violations": "write `open`", "eval_time": "write `at`"}
    fields = entry.fields(["open"], ["at", "failing"], hints)
    violations = [_violation(each, rules) for each in fields["open"].items()]
    ts, failing = moment_of(fields["at"]) if "at" in fields else last_event, None
    if "failing" in fields:
        failing = frozenset(_rule_name(each, rules) for each in fields["failing"].items())
    return Expectation(ts, violations, entry.where, failing)


def _changes(entry: Entry, until: Entry | None, rules: Mapping[str, Rule], end: int) -> Expectation:
    changes = []
    for each in entry.items():
        violation, fields = _violation(each, rules, ["ts", "change"]), each.members()
        ts = moment_of(fields["ts"])
        changes.append(replace(violation, ts=ts, change=choice(fields["change"], ["opened", "closed"])))
        end = max(end, ts)
    return Expectation(moment_of(until) if until else end, changes, (entry.key or entry).where)


def _violation(entry: Entry, rules: Mapping[str, Rule], also: Sequence[str] = ()) -> Expected:
    """Where one rule is under test, its name can be left out."""
    fields = entry.fields([*also, "match", *["rule"] * (len(rules) > 1)], ["rule", "values", "witness"])
    rule = rules[_rule_name(fields["rule"], rules) if "rule" in fields else next(iter(rules))]
    values = value_of(fields["values"]) if "values" in fields and fields["values"].members() else {}
    witness = _binding(fields["witness"], rule) if "witness" in fields else None
    return Expected(rule=rule.name, match=_binding(fields["match"], rule), values=values, witness=witness)


def _binding(entry: Entry, rule: Rule) -> dict[str, str]:
    members = entry.fields(rule.variables)
    return {name: members[name].text() for name in rule.variables}


def _rule_name(entry: Entry, names: Collection[str]) -> str:
    if (name := entry.text()) in names:
        return name
    meant = nearest(name, names)
    listed = f"use {one_of(map(quoted, names))}" if len(names) <= _CHOICES_LISTED else None
    raise entry.error(
        f"this test has no rule {quoted(name)}", f"did you mean `{meant}`?" if meant else listed
    )
