# Prometheus for a fleet of arrays. The alerts and the Grafana board need the job's name and an
# `array` label on each target.
global:
  scrape_interval: 1m
  scrape_timeout: 30s
  evaluation_interval: 1m

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: groundhum
    # Where the daemons have a `password` under [daemon]:
    # basic_auth:
    #   username: prometheus
    #   password_file: /etc/prometheus/groundhum-password
    static_configs:
      - targets: ["dam.example.org:8050"]
        labels: {array: dam}
      # Two arrays on one computer listen on two ports.
      - targets: ["quarry.example.org:8050"]
        labels: {array: quarry-north}
      - targets: ["quarry.example.org:8051"]
        labels: {array: quarry-south}
