route:
  receiver: on-call
  group_by: [alertname, instance, rule]
  group_wait: 10s

# A daemon that is not ready has a stalled clock too, and one page is enough.
inhibit_rules:
  - source_matchers: [alertname="GraphwardenNotReady"]
    target_matchers: [alertname=~"GraphwardenClockStalled|GraphwardenLagging"]
    equal: [instance]

receivers:
  - name: on-call # Add your pager here. Until then, alerts show only on Alertmanager's own page.
