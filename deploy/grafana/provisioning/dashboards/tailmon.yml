apiVersion: 1
providers:
  - name: tailmon
    type: file
    options:
      path: /etc/grafana/dashboards
