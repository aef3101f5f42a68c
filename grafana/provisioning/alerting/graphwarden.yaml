# Written by grafana/generate.py.
apiVersion: 1
groups:
- orgId: 1
  name: graphwarden
  folder: Graphwarden
  interval: 30s
  rules:
  - uid: GraphwardenCriticalRuleBroken
    title: GraphwardenCriticalRuleBroken
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: "max by (instance, rule) (\n  graphwarden_violations_open > 0\n  unless on (instance, rule) graphwarden_rule_failing == 0\n  or\n  graphwarden_violations_opened_total - min_over_time(graphwarden_violations_opened_total[2m])\
          \ > 0\n  unless on (instance, rule) graphwarden_rule_failed_recently == 0\n)\n* on (instance, rule) group_right ()\nmax without (origin) (graphwarden_rule_info{severity=\"critical\", origin=\"\
          user\"})"
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: 'Rule {{ $labels.rule }} is broken: {{ $values.A.Value }} open, or just closed'
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/rule?name={{ $labels.rule | urlquery }}'
      example_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/example?rule={{ $labels.rule | urlquery }}'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-violation-has-opened'
      graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-violation-has-opened'
  - uid: GraphwardenViolationSurge
    title: GraphwardenViolationSurge
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: "max by (instance, rule) (\n  graphwarden_violations_open - graphwarden_violations_open offset 10m > 100\n  and graphwarden_violations_open > 2 * graphwarden_violations_open offset 10m\n \
          \ unless on (instance, rule) graphwarden_rule_failing == 0\n)\n* on (instance, rule) group_right ()\nmax without (origin, severity) (graphwarden_rule_info{origin=\"user\"})"
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Rule {{ $labels.rule }} has {{ $values.A.Value }} more open violations than 10 minutes ago
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/rule?name={{ $labels.rule | urlquery }}'
      example_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/example?rule={{ $labels.rule | urlquery }}'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#violations-surge'
      graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#violations-surge'
  - uid: GraphwardenRuleBlind
    title: GraphwardenRuleBlind
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: '(graphwarden_rule_blind{reason!~"starting|suspended|stale_rules"} == 1)

          * on (instance, rule) group_left (severity) graphwarden_rule_info{origin="user"}

          or graphwarden_rule_blind{rule="", reason="no_rules"} == 1'
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: '{{ if eq $labels.severity "critical" }}critical{{ else }}warning{{ end }}'
    annotations:
      summary: 'Rule {{ $labels.rule }} cannot see: {{ $labels.reason }}'
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-blind'
      graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-blind'
  - uid: GraphwardenLateEvents
    title: GraphwardenLateEvents
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: graphwarden_needed_lateness_seconds > 0
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Events came late. A --lateness of {{ $values.A.Value | humanizeDuration }} would have been enough
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#events-come-late'
  - uid: GraphwardenRuleSuspended
    title: GraphwardenRuleSuspended
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: 'max without (origin, severity) (graphwarden_rule_info{origin="user"})

          and on (instance, rule) graphwarden_rule_suspended == 1'
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Rule {{ $labels.rule }} is no longer judged
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/rule?name={{ $labels.rule | urlquery }}'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-suspended'
      graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-suspended'
  - uid: GraphwardenDown
    title: GraphwardenDown
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: up{job="graphwarden"} == 0
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Graphwarden at {{ $labels.instance }} does not answer
      description: The last line of its log has the cause. A restart is always safe, and loses nothing. If it runs, Prometheus's page Targets says why scrapes fail.
      runbook: docs/runbook.md#it-exits
  - uid: GraphwardenAbsent
    title: GraphwardenAbsent
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: absent(up{job="graphwarden"})
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Prometheus knows of no Graphwarden to scrape
      description: The scrape job must be named graphwarden, and have a target. See Prometheus's page Targets.
      runbook: docs/runbook.md#it-is-not-scraped
  - uid: GraphwardenNotReady
    title: GraphwardenNotReady
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: graphwarden_ready == 0
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 10m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Graphwarden at {{ $labels.instance }} is not ready
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#it-is-not-ready'
  - uid: GraphwardenClockStalled
    title: GraphwardenClockStalled
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: changes(graphwarden_sealed_timestamp_seconds[5m]) == 0
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: critical
    annotations:
      summary: Graphwarden at {{ $labels.instance }} has judged no new time for 10 minutes
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#it-falls-behind'
  - uid: GraphwardenLagging
    title: GraphwardenLagging
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: sum without (partition) (graphwarden_source_lag) > 100000
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 10m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Graphwarden is {{ $values.A.Value | humanize }} records behind in {{ $labels.topic }}
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#it-falls-behind'
  - uid: GraphwardenOutputLagging
    title: GraphwardenOutputLagging
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: min_over_time(graphwarden_output_lag[5m]) > 0 and delta(graphwarden_output_lag[5m]) >= 0
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 5m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The output topic lacks {{ $values.A.Value | humanize }} changes
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#the-output-topic-lags'
  - uid: GraphwardenDeadLetters
    title: GraphwardenDeadLetters
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: 'increase(graphwarden_bad_records_total[10m])

          + increase(graphwarden_stale_events_total[10m])

          + increase(graphwarden_future_events_total[10m]) > 0'
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: Graphwarden at {{ $labels.instance }} could not apply some records
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/dead-letters'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#dead-letters-pile-up'
  - uid: GraphwardenReloadFailed
    title: GraphwardenReloadFailed
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: graphwarden_reload_failed == 1
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 2m
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The {{ $labels.file }} file has an error, and an older version is in force
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-reload-has-failed'
  - uid: GraphwardenMiningFailed
    title: GraphwardenMiningFailed
    condition: B
    data:
    - refId: A
      datasourceUid: graphwarden-prometheus
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        expr: graphwarden_mining_last_run_failed == 1
        instant: true
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: math
        expression: is_number($A)
    for: 0s
    noDataState: OK
    execErrState: Error
    labels:
      severity: warning
    annotations:
      summary: The last mining run at {{ $labels.instance }} failed
      console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/candidates'
      runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-mining-run-has-failed'
