# An example scrape job. Merge it into your own prometheus.yml.

rule_files:
  - shaftwatch.rules.yml

scrape_configs:
  - job_name: shaftwatch
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:8420"]   # each machine's `web.listen`
    # With `web.token_file` set:
    # authorization:
    #   credentials_file: /etc/prometheus/shaftwatch.token
