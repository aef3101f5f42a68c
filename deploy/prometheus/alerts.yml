# docs/monitoring.md explains these. After an edit, `python grafana/generate.py` brings Grafana's copy up to date.
# The alerts on violations count them, and stay silent while a rule is not failing.
# A product with `rule_info` gives an alert its rule's labels, whatever their names. `rule_blind` has them itself.
# Descriptions and runbooks are looked up by the templates, so that editing one makes no new alert.
groups:
  - name: graphwarden
    rules:
      # The second part counts what has opened lately, since it may have closed between two scrapes.
      - alert: GraphwardenCriticalRuleBroken
        expr: |-
          max by (instance, rule) (
            graphwarden_violations_open > 0
            unless on (instance, rule) graphwarden_rule_failing == 0
            or
            graphwarden_violations_opened_total - min_over_time(graphwarden_violations_opened_total[2m]) > 0
            unless on (instance, rule) graphwarden_rule_failed_recently == 0
          )
          * on (instance, rule) group_right ()
          max without (origin) (graphwarden_rule_info{severity="critical", origin="user"})
        labels: {severity: critical}
        annotations:
          summary: "Rule {{ $labels.rule }} is broken: {{ $value }} open, or just closed"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/rule?name={{ $labels.rule | urlquery }}'
          description: &description '{{ with query (printf `graphwarden_rule_text_info{instance=%q, rule=%q, description!=""}` $labels.instance $labels.rule) }}{{ first . | label "description" }}{{ end }}'
          example_url: &example '{{ or $labels.console (print "http://" $labels.instance) }}/console/example?rule={{ $labels.rule | urlquery }}'
          runbook: '{{ with query (printf `graphwarden_rule_text_info{instance=%q, rule=%q, runbook!=""}` $labels.instance $labels.rule) }}{{ first . | label "runbook" }}{{ else }}{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-violation-has-opened{{ end }}'
          graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-violation-has-opened'

      - alert: GraphwardenViolationSurge
        expr: |-
          max by (instance, rule) (
            graphwarden_violations_open - graphwarden_violations_open offset 10m > 100
            and graphwarden_violations_open > 2 * graphwarden_violations_open offset 10m
            unless on (instance, rule) graphwarden_rule_failing == 0
          )
          * on (instance, rule) group_right ()
          max without (origin, severity) (graphwarden_rule_info{origin="user"})
        labels: {severity: warning}
        annotations:
          summary: "Rule {{ $labels.rule }} has {{ $value }} more open violations than 10 minutes ago"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/rule?name={{ $labels.rule | urlquery }}'
          description: *description
          example_url: *example
          runbook: '{{ with query (printf `graphwarden_rule_text_info{instance=%q, rule=%q, runbook!=""}` $labels.instance $labels.rule) }}{{ first . | label "runbook" }}{{ else }}{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#violations-surge{{ end }}'
          graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#violations-surge'

      # The reasons that are left out have alerts of their own.
      - alert: GraphwardenRuleBlind
        expr: |-
          (graphwarden_rule_blind{reason!~"starting|suspended|stale_rules"} == 1)
          * on (instance, rule) group_left (severity) graphwarden_rule_info{origin="user"}
          or graphwarden_rule_blind{rule="", reason="no_rules"} == 1
        for: 2m
        labels:
          severity: '{{ if eq $labels.severity "critical" }}critical{{ else }}warning{{ end }}'
        annotations:
          summary: "Rule {{ $labels.rule }} cannot see: {{ $labels.reason }}"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          description: *description
          runbook: '{{ with query (printf `graphwarden_rule_text_info{instance=%q, rule=%q, runbook!=""}` $labels.instance $labels.rule) }}{{ first . | label "runbook" }}{{ else }}{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-blind{{ end }}'
          graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-blind'

      - alert: GraphwardenLateEvents
        expr: graphwarden_needed_lateness_seconds > 0
        labels: {severity: warning}
        annotations:
          summary: "Events came late. A --lateness of {{ $value | humanizeDuration }} would have been enough"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#events-come-late'

      - alert: GraphwardenRuleSuspended
        expr: |-
          max without (origin, severity) (graphwarden_rule_info{origin="user"})
          and on (instance, rule) graphwarden_rule_suspended == 1
        labels: {severity: critical}
        annotations:
          summary: "Rule {{ $labels.rule }} is no longer judged"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/rule?name={{ $labels.rule | urlquery }}'
          description: *description
          runbook: '{{ with query (printf `graphwarden_rule_text_info{instance=%q, rule=%q, runbook!=""}` $labels.instance $labels.rule) }}{{ first . | label "runbook" }}{{ else }}{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-suspended{{ end }}'
          graphwarden_runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-rule-is-suspended'

      - alert: GraphwardenDown
        expr: up{job="graphwarden"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Graphwarden at {{ $labels.instance }} does not answer"
          description: The last line of its log has the cause. A restart is always safe, and loses nothing. If it runs, Prometheus's page Targets says why scrapes fail.
          runbook: docs/runbook.md#it-exits

      - alert: GraphwardenAbsent
        expr: absent(up{job="graphwarden"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus knows of no Graphwarden to scrape"
          description: The scrape job must be named graphwarden, and have a target. See Prometheus's page Targets.
          runbook: docs/runbook.md#it-is-not-scraped

      - alert: GraphwardenNotReady
        expr: graphwarden_ready == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Graphwarden at {{ $labels.instance }} is not ready"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#it-is-not-ready'

      - alert: GraphwardenClockStalled
        expr: changes(graphwarden_sealed_timestamp_seconds[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Graphwarden at {{ $labels.instance }} has judged no new time for 10 minutes"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#it-falls-behind'

      - alert: GraphwardenLagging
        expr: sum without (partition) (graphwarden_source_lag) > 100000
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Graphwarden is {{ $value | humanize }} records behind in {{ $labels.topic }}"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#it-falls-behind'

      - alert: GraphwardenOutputLagging
        expr: min_over_time(graphwarden_output_lag[5m]) > 0 and delta(graphwarden_output_lag[5m]) >= 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The output topic lacks {{ $value | humanize }} changes"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#the-output-topic-lags'

      - alert: GraphwardenDeadLetters
        expr: |-
          increase(graphwarden_bad_records_total[10m])
          + increase(graphwarden_stale_events_total[10m])
          + increase(graphwarden_future_events_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Graphwarden at {{ $labels.instance }} could not apply some records"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/dead-letters'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#dead-letters-pile-up'

      - alert: GraphwardenReloadFailed
        expr: graphwarden_reload_failed == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.file }} file has an error, and an older version is in force"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-reload-has-failed'

      - alert: GraphwardenMiningFailed
        expr: graphwarden_mining_last_run_failed == 1
        labels: {severity: warning}
        annotations:
          summary: "The last mining run at {{ $labels.instance }} failed"
          console_url: '{{ or $labels.console (print "http://" $labels.instance) }}/console/candidates'
          runbook: '{{ or $labels.console (print "http://" $labels.instance) }}/console/docs/runbook#a-mining-run-has-failed'
