# In place of prometheus.yml, for a Prometheus in the cluster. Change `default` to your namespace.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: slotwise
    authorization: {credentials_file: /run/secrets/slotwise-viewer-token}
    dns_sd_configs:
      - {names: [slotwise-pods.default.svc.cluster.local], type: A, port: 8080}
