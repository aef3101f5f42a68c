"""`--help` in the notation of docs/commands.md."""

import re
from typing import Any

from typer.core import TyperCommand

_EXTRA_BRACKETS = re.compile(r"[{}]|\[(?=\[)|(?<=\])\]")
_RANGE = re.compile(r"(?<=\[)[0-9.<=]*x[<>=]+[0-9.]+(; )?|; [0-9.<=]*x[<>=]+[0-9.]+")


class PlainCommand(TyperCommand):
    """Without typer's braces around arguments, its Python types and its ranges such as `x>=1`."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [_EXTRA_BRACKETS.sub("", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for kind, heading in (("argument", "Arguments"), ("option", "Options")):
            records = [
                each.get_help_record(ctx) for each in self.get_params(ctx) if each.param_type_name == kind
            ]
            if rows := [_row(*record, kind) for record in records if record]:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _row(term: str, text: str, kind: str) -> tuple[str, str]:
    text = _RANGE.sub("", text).removesuffix("[]")
    if kind == "argument":  # The usage line says which are required.
        return term.partition(" ")[0].strip("[]"), text.removesuffix("[required]").rstrip()
    return re.sub(r"<(.*)>", lambda found: found[1] if "|" in found[1] else "VALUE", term), text.rstrip()
