global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: [alertmanager:9093]

scrape_configs:
  - job_name: graphwarden # Two alerts go by this name.
    # If the daemon has a token:
    # authorization: {credentials_file: /etc/prometheus/graphwarden-token}
    static_configs:
      - targets: [graphwarden:9464]
        labels:
          console: http://127.0.0.1:9464 # Where a person's browser reaches this daemon. Alerts link there.
