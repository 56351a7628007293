global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: partita
    authorization:
      # From: rti-server add-user prometheus --watch '*'
      credentials_file: prometheus-token
    static_configs:
      - targets: ["rti:15168"]
