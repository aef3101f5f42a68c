# Scrapes the task managers, and gives the job's metrics the daemon's names. Alerts and dashboards then work as they are.
scrape_configs:
  - job_name: graphwarden # Two alerts go by this name.
    kubernetes_sd_configs:
      - role: pod
    relabel_configs:
      - action: keep
        source_labels:
          - __meta_kubernetes_pod_label_app_kubernetes_io_name
          - __meta_kubernetes_pod_label_component
          - __meta_kubernetes_pod_container_port_name
        regex: graphwarden;taskmanager;metrics
    metric_relabel_configs:
      - action: keep # Scrape Flink's own metrics in another job: without their labels they would collide.
        source_labels: [__name__]
        regex: flink_taskmanager_job_task_operator_.*graphwarden_.*
      - source_labels: [__name__]
        regex: .*?_(graphwarden_.*)
        target_label: __name__
      - action: labeldrop # These change with each restart.
        regex: host|tm_id|job_id|job_name|task_.*|operator_.*|subtask_index
