# For the compose file. Elsewhere, copy the rule file and the job, and change the addresses.
global:
  scrape_interval: 15s
  evaluation_interval: 15s
rule_files:
  - rules.yml
alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]
scrape_configs:
  - job_name: tailmon
    # With guard_reads:
    # authorization:
    #   credentials_file: /run/secrets/tailmon-token
    static_configs:
      - targets: ["tailmon:8470"]
