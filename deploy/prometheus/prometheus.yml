global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  # The rules and the dashboards look for this job's name.
  - job_name: slotwise
    authorization: {credentials_file: /run/secrets/slotwise-viewer-token}
    static_configs:
      - targets: ["slotwise:8080"]
