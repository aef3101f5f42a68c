# promtool test rules deploy/prometheus/alerts.test.yml
rule_files: [alerts.yml]

tests:
  - name: a critical rule pages with a link, and neither a warning nor a candidate does
    interval: 1m
    input_series:
      - {series: 'graphwarden_violations_open{instance="a:1", rule="one & only"}', values: 0 2 0}
      - {series: 'graphwarden_violations_open{instance="a:1", rule="mild"}', values: 5x2}
      - {series: 'graphwarden_violations_open{instance="a:1", rule="found"}', values: 5x2}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="one & only", severity="critical", origin="user", team="care"}', values: 1x2}
      - {series: 'graphwarden_rule_text_info{instance="a:1", rule="one & only", description="One <only>", runbook="https://wiki.example/a?b&c"}', values: 1x2}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="mild", severity="warning", origin="user"}', values: 1x2}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="found", severity="critical", origin="mined"}', values: 1x2}
    alert_rule_test:
      - {eval_time: 0m, alertname: GraphwardenCriticalRuleBroken}
      - eval_time: 1m
        alertname: GraphwardenCriticalRuleBroken
        exp_alerts:
          - exp_labels: {instance: "a:1", rule: one & only, severity: critical, team: care}
            exp_annotations:
              summary: "Rule one & only is broken: 2 open, or just closed"
              console_url: http://a:1/console/rule?name=one+%26+only
              description: One <only>
              example_url: http://a:1/console/example?rule=one+%26+only
              runbook: https://wiki.example/a?b&c
              graphwarden_runbook: http://a:1/console/docs/runbook#a-violation-has-opened
      - {eval_time: 2m, alertname: GraphwardenCriticalRuleBroken}

  - name: what a rule tolerates neither pages nor is a surge
    interval: 1m
    input_series:
      - {series: 'graphwarden_violations_open{instance="a:1", rule="mostly"}', values: 10x10 500 900}
      - {series: 'graphwarden_rule_failing{instance="a:1", rule="mostly"}', values: 0x11 1}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="mostly", severity="critical", origin="user"}', values: 1x12}
    promql_expr_test:
      - {expr: 'ALERTS{rule="mostly"}', eval_time: 11m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{rule="mostly", alertstate="firing"})
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="GraphwardenCriticalRuleBroken"}', value: 1}
          - {labels: '{alertname="GraphwardenViolationSurge"}', value: 1}

  - name: a violation that no scrape saw open pages, unless it was waived or tolerated
    interval: 1m
    input_series:
      - {series: 'graphwarden_violations_open{instance="a:1", rule="step"}', values: 0x5}
      - {series: 'graphwarden_violations_opened_total{instance="a:1", rule="step"}', values: 7 7 8x3}
      - {series: 'graphwarden_rule_failed_recently{instance="a:1", rule="step"}', values: 0 0 1x3}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="step", severity="critical", origin="user"}', values: 1x5}
      - {series: 'graphwarden_violations_opened_total{instance="a:1", rule="waived"}', values: 7 7 8x3}
      - {series: 'graphwarden_rule_failed_recently{instance="a:1", rule="waived"}', values: 0x5}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="waived", severity="critical", origin="user"}', values: 1x5}
    promql_expr_test:
      - {expr: 'count by (rule) (ALERTS{rule!=""})', eval_time: 1m, exp_samples: []}
      - {expr: 'count by (rule) (ALERTS{rule!=""})', eval_time: 2m, exp_samples: [{labels: '{rule="step"}', value: 1}]}
      - {expr: 'count by (rule) (ALERTS{rule!=""})', eval_time: 5m, exp_samples: []}

  - name: a rule that stays blind alerts with its own severity, and a blip or a candidate does not
    interval: 1m
    input_series:
      - {series: 'graphwarden_rule_blind{instance="a:1", rule="vital", reason="silent"}', values: 1x3 0}
      - {series: 'graphwarden_rule_blind{instance="a:1", rule="mild", reason="schema_drift"}', values: 1x3 0}
      - {series: 'graphwarden_rule_blind{instance="a:1", rule="mild", reason="behind"}', values: 0 0 1 1 0}
      - {series: 'graphwarden_rule_blind{instance="a:1", rule="found", reason="silent"}', values: 1x3 0}
      - {series: 'graphwarden_rule_blind{instance="b:1", reason="no_rules"}', values: 1x3 0}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="vital", severity="critical", origin="user"}', values: 1x4}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="mild", severity="info", origin="user"}', values: 1x4}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="found", severity="critical", origin="mined"}', values: 1x4}
    promql_expr_test:
      - expr: count by (rule, reason, severity) (ALERTS{alertname="GraphwardenRuleBlind", alertstate="firing"})
        eval_time: 3m
        exp_samples:
          - {labels: '{rule="vital", reason="silent", severity="critical"}', value: 1}
          - {labels: '{rule="mild", reason="schema_drift", severity="warning"}', value: 1}
          - {labels: '{reason="no_rules", severity="warning"}', value: 1}
    alert_rule_test:
      - {eval_time: 1m, alertname: GraphwardenRuleBlind}
      - {eval_time: 4m, alertname: GraphwardenRuleBlind}

  - name: late events say which lateness they needed
    interval: 1m
    input_series:
      - {series: 'graphwarden_needed_lateness_seconds{instance="a:1"}', values: 0 12.5}
    alert_rule_test:
      - {eval_time: 0m, alertname: GraphwardenLateEvents}
      - eval_time: 1m
        alertname: GraphwardenLateEvents
        exp_alerts:
          - exp_labels: {instance: "a:1", severity: warning}
            exp_annotations:
              summary: Events came late. A --lateness of 12.5s would have been enough
              console_url: http://a:1/console/
              runbook: http://a:1/console/docs/runbook#events-come-late

  - name: a surge is large both in number and in proportion
    interval: 1m
    input_series:
      - {series: 'graphwarden_violations_open{instance="a:1", console="https://gw.example", rule="surges"}', values: 10x10 500}
      - {series: 'graphwarden_violations_open{instance="a:1", rule="small"}', values: 1x10 50}
      - {series: 'graphwarden_violations_open{instance="a:1", rule="large"}', values: 9000x10 9500}
      - {series: 'graphwarden_rule_info{instance="a:1", console="https://gw.example", rule="surges", team="care", origin="user"}', values: 1x11}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="small", origin="user"}', values: 1x11}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="large", origin="user"}', values: 1x11}
    alert_rule_test:
      - eval_time: 11m
        alertname: GraphwardenViolationSurge
        exp_alerts:
          - exp_labels: {instance: "a:1", console: "https://gw.example", rule: surges, severity: warning, team: care}
            exp_annotations:
              summary: Rule surges has 490 more open violations than 10 minutes ago
              console_url: https://gw.example/console/rule?name=surges
              description: ""
              example_url: https://gw.example/console/example?rule=surges
              runbook: https://gw.example/console/docs/runbook#violations-surge
              graphwarden_runbook: https://gw.example/console/docs/runbook#violations-surge

  - name: a blind rule and a suspended one keep their labels, and a new runbook makes no new alert
    interval: 1m
    input_series:
      - {series: 'graphwarden_rule_blind{instance="a:1", rule="r", reason="silent", team="care"}', values: 1x5}
      - {series: 'graphwarden_rule_suspended{instance="a:1", rule="r"}', values: 1x5}
      - {series: 'graphwarden_rule_info{instance="a:1", rule="r", severity="info", origin="user", team="care"}', values: 1x5}
      - {series: 'graphwarden_rule_text_info{instance="a:1", rule="r", description="Old"}', values: 1x3 stale}
      - {series: 'graphwarden_rule_text_info{instance="a:1", rule="r", description="New", runbook="https://wiki.example"}', values: _x4 1 1}
    alert_rule_test:
      - eval_time: 4m
        alertname: GraphwardenRuleBlind
        exp_alerts:
          - exp_labels: {instance: "a:1", rule: r, reason: silent, severity: warning, team: care}
            exp_annotations:
              summary: "Rule r cannot see: silent"
              console_url: http://a:1/console/
              description: New
              runbook: https://wiki.example
              graphwarden_runbook: http://a:1/console/docs/runbook#a-rule-is-blind
      - eval_time: 4m
        alertname: GraphwardenRuleSuspended
        exp_alerts:
          - exp_labels: {instance: "a:1", rule: r, severity: critical, team: care}
            exp_annotations:
              summary: Rule r is no longer judged
              console_url: http://a:1/console/rule?name=r
              description: New
              runbook: https://wiki.example
              graphwarden_runbook: http://a:1/console/docs/runbook#a-rule-is-suspended

  - name: every fault of the pipeline alerts for the sick daemon, and none for the well one
    interval: 1m
    input_series:
      - {series: 'up{job="graphwarden", instance="sick"}', values: 0x15}
      - {series: 'up{job="graphwarden", instance="well"}', values: 1x14 0}
      - {series: 'graphwarden_ready{instance="sick"}', values: 0x15}
      - {series: 'graphwarden_ready{instance="well"}', values: 1x12 0x2}
      - {series: 'graphwarden_sealed_timestamp_seconds{instance="sick"}', values: 7x15}
      - {series: 'graphwarden_sealed_timestamp_seconds{instance="well"}', values: 7+60x15}
      - {series: 'graphwarden_source_lag{instance="sick", topic="t", partition="0"}', values: 60000x15}
      - {series: 'graphwarden_source_lag{instance="sick", topic="t", partition="1"}', values: 60000x15}
      - {series: 'graphwarden_source_lag{instance="well", topic="t", partition="0"}', values: 900x15}
      - {series: 'graphwarden_output_lag{instance="sick"}', values: 3x15}
      - {series: 'graphwarden_output_lag{instance="well"}', values: 900-50x15}
      - {series: 'graphwarden_bad_records_total{instance="sick"}', values: 0x15}
      - {series: 'graphwarden_stale_events_total{instance="sick"}', values: 0x12 1x2}
      - {series: 'graphwarden_future_events_total{instance="sick"}', values: 0x15}
      - {series: 'graphwarden_bad_records_total{instance="well"}', values: 4x15}
      - {series: 'graphwarden_stale_events_total{instance="well"}', values: 0x15}
      - {series: 'graphwarden_future_events_total{instance="well"}', values: 0x15}
      - {series: 'graphwarden_rule_suspended{instance="sick", rule="r"}', values: 1x15}
      - {series: 'graphwarden_rule_suspended{instance="well", rule="r"}', values: 1x15}
      - {series: 'graphwarden_rule_info{instance="sick", rule="r", origin="user"}', values: 1x15}
      - {series: 'graphwarden_rule_info{instance="well", rule="r", origin="mined"}', values: 1x15}
      - {series: 'graphwarden_reload_failed{instance="sick", file="rules"}', values: 1x15}
      - {series: 'graphwarden_reload_failed{instance="well", file="rules"}', values: 0x15}
      - {series: 'graphwarden_mining_last_run_failed{instance="sick"}', values: 1x15}
      - {series: 'graphwarden_mining_last_run_failed{instance="well"}', values: 1x5 0x9}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="GraphwardenDown", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenNotReady", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenClockStalled", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenLagging", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenOutputLagging", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenDeadLetters", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenRuleSuspended", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenReloadFailed", instance="sick"}', value: 1}
          - {labels: '{alertname="GraphwardenMiningFailed", instance="sick"}', value: 1}

  - name: a target that has vanished is noticed
    interval: 1m
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 6m
        exp_samples:
          - {labels: '{alertname="GraphwardenAbsent"}', value: 1}
