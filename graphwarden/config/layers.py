"""The three places where a setting can stand, each as entries by key."""

import logging
from collections.abc import Mapping
from pathlib import Path

from graphwarden.config.documents.entry import Entry
from graphwarden.config.documents.reader import read_document
from graphwarden.config.keys import KEYS, PREFIX, SECRETS
from monitor.language.suggestions import nearest

log = logging.getLogger(__name__)

Layer = dict[str, Entry]

_SECTIONS = {key.name.partition(".")[0] for key in KEYS if "." in key.name}
_OTHER_NAMES = {
    "bootstrap_servers": "kafka.brokers",
    "output_topic": "kafka.output_topic",
    "log_format": "log.format",
    "log_level": "log.level",
    "logging": "log.level",
}


def file_layer(path: Path) -> Layer:
    if path.suffix.lower() == ".rules":
        raise Entry("", str(path)).error("these are rules, not a config", f"pass `--rules {path}`")
    return _section(read_document(path, "the config", is_quotable=False), "")


def environment_layer(environment: Mapping[str, str]) -> Layer:
    """An empty variable is not set."""
    _warn_of_slips(environment)
    return {
        key.name: Entry(text, key.variable)
        for key in KEYS
        if (text := environment.get(key.variable, "")).strip()
    }


def flag_layer(flags: Mapping[str, object]) -> Layer:
    keys = {key.parameter: key for key in KEYS}
    layer = {}
    for parameter, value in flags.items():
        key = keys[parameter]
        if value is not None and value is not False and value not in ([], ()):
            text = (
                (";" if parameter == "keys" else ",").join(value)
                if isinstance(value, list | tuple)
                else str(value)
            )
            layer[key.name] = Entry(text, key.flag or parameter)
    return layer


def _section(entry: Entry, prefix: str) -> Layer:
    inside = [key.name.removeprefix(prefix) for key in KEYS if key.name.startswith(prefix)]
    known = [*dict.fromkeys(name.partition(".")[0] for name in inside)]
    layer = {}
    for name, member in entry.fields((), known, _hints()).items():
        if prefix + name not in _SECTIONS:
            layer[prefix + name] = member
        elif isinstance(member.value, dict) or member.is_null:
            layer |= _section(member, f"{name}.")
        else:
            first = next(key for key in inside if key.startswith(f"{name}."))
            raise member.error(f"`{name}` is a section, with keys of its own", _home(first))
    return layer


def _hints() -> dict[str, str]:
    """Fixes for keys that stand in the wrong section, or that would hold a secret."""
    hints = {word: _home(name) for word, name in _OTHER_NAMES.items()}
    for key in KEYS:
        hints[key.name] = hints[key.name.rpartition(".")[2]] = _home(key.name)
    for name, variable in SECRETS.items():
        fix = f"a config holds no secret: set {variable}, or name a file in `{name}_file`"
        hints[name] = hints[name.rpartition(".")[2]] = fix
    return hints | {"accept_loss": "this is for one start only: pass `--accept-loss`"}


def _home(name: str) -> str:
    section, _, key = name.rpartition(".")
    return f"write `{key}:` indented under `{section}:`" if section else f"write `{key}:` without indentation"


def _warn_of_slips(environment: Mapping[str, str]) -> None:
    """No error, since Kubernetes sets names such as GRAPHWARDEN_PORT for a service of that name."""
    known = [name.removeprefix(PREFIX) for name in (*(key.variable for key in KEYS), *SECRETS.values())]
    for variable in sorted(environment):
        name = variable.removeprefix(PREFIX)
        if name != variable and name not in known and (meant := nearest(name, known)):
            log.warning("warning: %s is not a setting. Did you mean %s%s?", variable, PREFIX, meant)
