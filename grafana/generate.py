"""Writes dashboards/*.json, and Grafana's copy of Prometheus's alert rules:  python grafana/generate.py"""

import json
import re
from pathlib import Path
from typing import Any

import yaml

Json = dict[str, Any]

HERE = Path(__file__).resolve().parent
SOURCE = {"type": "prometheus", "uid": "${source}"}
TO_CONSOLE = "${console:raw}/console/"
RULE = "${__field.labels.rule:percentencode}"
RULE_LINKS = [
    {"title": "Its violations, in the console", "url": f"{TO_CONSOLE}rule?name={RULE}", "targetBlank": True},
    {
        "title": "Its dashboard",
        "url": f"/d/graphwarden-rule?var-rule={RULE}&${{__url_time_range}}"
        "&${source:queryparam}&${instance:queryparam}&${console:queryparam}",
    },
]
USERS = ' and on (instance, rule) @rule_info{origin="user"}'
MINED = ' and on (instance, rule) @rule_info{origin="mined"}'
BLIND = f"max by (instance, rule) (@rule_blind){USERS}"
GRID_WIDTH = 24


def promql(short: str) -> str:
    """`@name` is that metric of Graphwarden's, for the chosen instances. A series of a replay has none."""

    def selector(found: re.Match[str]) -> str:
        name = found[1] if found[1].startswith("process_") else f"graphwarden_{found[1]}"
        return name + "{" + ", ".join(filter(None, ['instance=~"$instance"', found[2]])) + "}"

    return re.sub(r"@(\w+)(?:\{(.*?)\})?", selector, short).replace("[]", "[$__rate_interval]")


def panel(kind: str, title: str, queries: dict[str, str], unit: str, options: Json, **defaults: Any) -> Json:
    is_instant = kind != "timeseries"
    targets = [
        {
            "refId": chr(ord("A") + number),
            "datasource": SOURCE,
            "expr": promql(query),
            "legendFormat": legend,
            "instant": is_instant,
            "range": not is_instant,
        }
        for number, (legend, query) in enumerate(queries.items())
    ]
    links = RULE_LINKS if "{{rule}}" in queries else []
    return {
        "type": kind,
        "title": title,
        "datasource": SOURCE,
        "targets": targets,
        "options": options,
        "fieldConfig": {"defaults": {"unit": unit, "min": 0, "links": links, **defaults}, "overrides": []},
    }


def colours(base: str, above_zero: str | None) -> Json:
    steps = [{"color": base, "value": None}, *([{"color": above_zero, "value": 1}] if above_zero else [])]
    return {"color": {"mode": "thresholds"}, "thresholds": {"mode": "absolute", "steps": steps}}


def stat(title: str, query: str, unit: str = "short", alarm: str | None = None, legend: str = "") -> Json:
    options = {"reduceOptions": {"calcs": ["lastNotNull"]}, "graphMode": "none", "colorMode": "value"}
    return panel(
        "stat", title, {legend: query}, unit, options, **colours("green" if alarm else "text", alarm)
    )


def verdict(title: str, count: str, blind: str, alarm: str, unit: str = "short") -> Json:
    """A count of failing rules. While any of those that it covers is blind, it is never a green 0."""
    shown = stat(title, f"{count} > 0 or -max({blind} == 1) or {count}", unit, alarm)
    unknown = {"type": "value", "options": {"-1": {"text": "Cannot see", "color": "purple"}}}
    shown["fieldConfig"]["defaults"]["mappings"] = [unknown]
    return shown


def bars(title: str, query: str, unit: str = "short", alarm: str | None = None) -> Json:
    options = {
        "reduceOptions": {"calcs": ["lastNotNull"]},
        "orientation": "horizontal",
        "displayMode": "basic",
    }
    shades = colours("green" if alarm else "blue", alarm)
    return panel(
        "bargauge", title, {"{{rule}}": query}, unit, options, displayName="${__field.labels.rule}", **shades
    )


def lines(title: str, queries: dict[str, str], unit: str = "short") -> Json:
    options = {
        "legend": {"showLegend": True, "displayMode": "list", "placement": "bottom", "calcs": []},
        "tooltip": {"mode": "multi", "sort": "desc"},
    }
    custom = {"fillOpacity": 10, "showPoints": "never"}
    return panel(
        "timeseries", title, queries, unit, options, color={"mode": "palette-classic"}, custom=custom
    )


def label_variable(label: str, **settings: Any) -> Json:
    query = f"label_values(graphwarden_rule_info, {label})"
    return {"type": "query", "name": label, "datasource": SOURCE, "query": query, "refresh": 2, **settings}


def dashboard(name: str, title: str, page: str, rows: list[list[Json]], *variables: Json) -> Json:
    panels: list[Json] = []
    top = 0
    for row in rows:
        width, height = GRID_WIDTH // len(row), 4 if row[0]["type"] == "stat" else 9
        for place, each in enumerate(row):
            is_last = place == len(row) - 1
            position = {
                "x": place * width,
                "y": top,
                "w": GRID_WIDTH - place * width if is_last else width,
                "h": height,
            }
            panels.append({"id": len(panels) + 1, "gridPos": position, **each})
        top += height
    return {
        "uid": f"graphwarden-{name}",
        "title": f"Graphwarden: {title}",
        "tags": ["graphwarden"],
        "schemaVersion": 36,
        "graphTooltip": 1,
        "refresh": "30s",
        "time": {"from": "now-6h", "to": "now"},
        "links": [
            {
                "type": "dashboards",
                "title": "Dashboards",
                "tags": ["graphwarden"],
                "keepTime": True,
                "includeVars": True,
            },
            {"type": "link", "title": "Console", "url": TO_CONSOLE + page, "targetBlank": True},
        ],
        "templating": {
            "list": [
                {"type": "datasource", "name": "source", "query": "prometheus"},
                label_variable("instance", includeAll=True, multi=True, allValue=".*"),
                *variables,
                {"type": "textbox", "name": "console", "query": "http://127.0.0.1:9464"},
            ]
        },
        "panels": panels,
    }


def quality() -> Json:
    critical = USERS.replace("{", '{severity="critical", ')
    rows = [
        [
            verdict("Rules failing", f"sum(@rule_failing{USERS})", f"(@rule_blind{USERS})", "orange"),
            verdict(
                "Critical rules failing",
                f"(sum(@rule_failing{critical}) or vector(0))",
                f"(@rule_blind{critical})",
                "red",
            ),
            stat("Rules blind", f"sum({BLIND})", alarm="purple"),
            stat("Open violations", f"sum(@violations_open{USERS})"),
            stat("Waived", f"sum(@violations_waived{USERS})"),
        ],
        [
            bars("Blind now", f"sort_desc({BLIND})", "bool_yes_no", "purple"),
            lines("Blind rules, by reason", {"{{reason}}": f"sum by (reason) (@rule_blind{USERS})"}),
            lines("Age of the judged time", {"{{rule}}": f"@rule_judged_age_seconds{USERS}"}, "s"),
            lines(
                "Bindings passed over",
                {"{{rule}}": f'sum by (instance, rule) (@rule_bindings{{outcome!="judged"}}){USERS}'},
            ),
        ],
        [
            bars("Failing now", f"sort_desc(@rule_failing{USERS})", "bool_yes_no", "red"),
            bars("Open now", f"sort_desc(@violations_open{USERS})"),
            lines("Open", {"{{rule}}": f"@violations_open{USERS}"}),
        ],
        [
            lines("Opened a minute", {"{{rule}}": f"60 * rate(@violations_opened_total[]){USERS}"}),
            lines("Closed a minute", {"{{rule}}": f"60 * rate(@violations_closed_total[]){USERS}"}),
            bars("Age of the oldest", f"sort_desc(@violations_oldest_age_seconds{USERS})", "s"),
        ],
    ]
    return dashboard("quality", "data quality", "", rows)


def one_rule() -> Json:
    def of(metric: str) -> str:
        return f'@{metric}{{rule="$rule"}}'

    counts = {kind: f"sum({of(f'violations_{kind}')})" for kind in ("open", "waived", "pending")}
    flows = {kind: f"60 * sum(rate({of(f'violations_{kind}_total')}[]))" for kind in ("opened", "closed")}
    rows = [
        [
            verdict("Failing", f"max({of('rule_failing')})", of("rule_blind"), "red", "bool_yes_no"),
            stat("Open", f"sum by (rule) ({of('violations_open')})", legend="{{rule}}"),
            stat("Share of its cases", f"{counts['open']} / sum({of('rule_cases')} > 0)", "percentunit"),
            stat("Age of the oldest", f"max({of('violations_oldest_age_seconds')})", "s"),
            stat("Waived", counts["waived"]),
            stat("Suspended", f"max({of('rule_suspended')})", "bool_yes_no", "red"),
        ],
        [lines("Violations", counts)],
        [
            lines("Blind", {"{{reason}}": f"max by (reason) ({of('rule_blind')})"}, "bool_yes_no"),
            lines("Age of the judged time", {"age": f"max({of('rule_judged_age_seconds')})"}, "s"),
            lines("Bindings", {"{{outcome}}": f"sum by (outcome) ({of('rule_bindings')})"}),
        ],
        [
            lines("Changes a minute", flows),
            lines("Share of a core", {"cost": f"sum(rate({of('rule_cpu_seconds_total')}[]))"}, "percentunit"),
        ],
    ]
    return dashboard(
        "rule", "one rule", "rule?name=${rule:percentencode}", rows, label_variable("rule", sort=1)
    )


def pipeline() -> Json:
    def rates(**counters: str) -> dict[str, str]:
        return {legend: f"sum(rate(@{name}_total[]))" for legend, name in counters.items()}

    quantiles = {
        f"p{share}": f"histogram_quantile(0.{share}, sum by (le) (rate(@batch_duration_seconds_bucket[])))"
        for share in (50, 99)
    }
    delays = {
        "of the judged time": "time() - min(@sealed_timestamp_seconds)",
        "of the last event, when it was applied": "max(@event_delay_seconds)",
        "the lateness that late events needed": "max(@needed_lateness_seconds)",
    }
    graph = {kind.replace("_", " "): f"sum(@graph_{kind})" for kind in ("nodes", "edges", "dormant_edges")}
    memory = {
        "store": "sum(@store_size_bytes)",
        "memory": "sum(@process_resident_memory_bytes and on (instance) @ready)",
    }
    rows = [
        [
            stat("Not ready", "sum(1 - @ready)", alarm="red"),
            stat("Suspended rules", "sum(@rule_suspended)", alarm="red"),
            stat("Files with an error", "sum(@reload_failed)", alarm="red"),
            stat("Reloads in this range", "round(sum(increase(@reloads_total[$__range])))"),
        ],
        [
            lines("Events a second", rates(applied="events", late="late_events")),
            lines(
                "Dead letters a second",
                rates(bad="bad_records", stale="stale_events", future="future_events"),
            ),
            lines(
                "Backlog",
                {"unread in {{topic}}": "sum by (topic) (@source_lag)", "waiting": "sum(@waiting_events)"},
            ),
        ],
        [
            lines("Delay", delays, "s"),
            lines("Time to judge and store a batch", quantiles, "s"),
            lines(
                "Costliest rules", {"{{rule}}": "topk(10, rate(@rule_cpu_seconds_total[]))"}, "percentunit"
            ),
        ],
        [lines("Graph", graph), lines("Size", memory, "bytes")],
    ]
    return dashboard("pipeline", "pipeline health", "dead-letters", rows)


def mining() -> Json:
    changes = {kind: f"sum(@mining_rules_{kind}_total)" for kind in ("found", "retired")}
    rows = [
        [
            stat("Candidates", 'count(@rule_info{origin="mined"}) or vector(0)'),
            stat("Last run failed", "max(@mining_last_run_failed)", "bool_yes_no", "red"),
            stat("Since the last success", "time() - min(@mining_last_success_timestamp_seconds > 0)", "s"),
            stat("The last run took", "max(@mining_last_duration_seconds)", "s"),
        ],
        [
            lines("Confidence", {"{{rule}}": "@candidate_confidence_ratio"}, "percentunit"),
            bars("Support", "sort_desc(@candidate_support)"),
        ],
        [
            lines("Open violations of candidates", {"{{rule}}": f"@violations_open{MINED}"}),
            lines("Runs so far", {"{{outcome}}": "sum by (outcome) (@mining_runs_total)"}),
            lines("Rules so far", changes),
        ],
    ]
    return dashboard("mining", "mining", "candidates", rows)


def grafana_template(text: str) -> str:
    """Grafana's templates cannot run a query, so only what stands in its `else` is kept."""
    if text.startswith("{{ with query"):
        text = text.partition("{{ else }}")[2].removesuffix("{{ end }}")
    return text.replace("$value", "$values.A.Value")


def alert_rule(rule: Json) -> Json:
    """Prometheus alerts on every series that a query returns, even of value 0, and Grafana on a condition."""
    query = {"refId": "A", "expr": rule["expr"], "instant": True}
    condition = {"refId": "B", "type": "math", "expression": "is_number($A)"}
    return {
        "uid": rule["alert"],
        "title": rule["alert"],
        "condition": "B",
        "data": [
            {
                "refId": "A",
                "datasourceUid": "graphwarden-prometheus",
                "relativeTimeRange": {"from": 600, "to": 0},
                "model": query,
            },
            {"refId": "B", "datasourceUid": "__expr__", "model": condition},
        ],
        "for": rule.get("for", "0s"),
        "noDataState": "OK",
        "execErrState": "Error",
        "labels": rule["labels"],
        "annotations": {
            key: text for key, given in rule["annotations"].items() if (text := grafana_template(given))
        },
    }


def alerting() -> Json:
    (group,) = yaml.safe_load((HERE.parent / "deploy/prometheus/alerts.yml").read_text())["groups"]
    rules = [alert_rule(rule) for rule in group["rules"]]
    group = {"orgId": 1, "name": group["name"], "folder": "Graphwarden", "interval": "30s", "rules": rules}
    return {"apiVersion": 1, "groups": [group]}


def files() -> dict[Path, str]:
    boards = {"quality": quality(), "rule": one_rule(), "pipeline": pipeline(), "mining": mining()}
    texts = {f"dashboards/{name}.json": json.dumps(each, indent=2) + "\n" for name, each in boards.items()}
    rules = yaml.safe_dump(alerting(), sort_keys=False, width=200)
    texts["provisioning/alerting/graphwarden.yaml"] = f"# Written by grafana/generate.py.\n{rules}"
    return {HERE / name: text for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in files().items():
        path.write_text(text)
