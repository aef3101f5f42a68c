apiVersion: 1
providers:
  - name: graphwarden
    folder: Graphwarden
    type: file
    options:
      path: /etc/grafana/dashboards
