route:
  receiver: on-call
  group_by: [alertname, instance, rule]
  group_wait: 10s
  routes:
    # A rule with {team: "care"} goes to that team's receiver:
    # - matchers: [team="care"]
    #   receiver: care
    #   routes: [{matchers: [alertname="GraphwardenRuleBlind"], group_by: [alertname, instance, reason]}]
    # One stopped connector blinds all rules, and is one page.
    - matchers: [alertname="GraphwardenRuleBlind"]
      group_by: [alertname, instance, reason]

# A daemon that is not ready, or is cut off from its source, has a stalled clock too, and one page is enough.
inhibit_rules:
  - source_matchers: [alertname="GraphwardenNotReady"]
    target_matchers: [alertname=~"GraphwardenClockStalled|GraphwardenLagging"]
    equal: [instance]
  - source_matchers: [alertname="GraphwardenRuleBlind", reason=~"silent|behind|disconnected", severity="critical"]
    target_matchers: [alertname=~"GraphwardenClockStalled|GraphwardenLagging"]
    equal: [instance]

receivers:
  - name: on-call # Add your pager here. Until then, alerts show only on Alertmanager's own page.
