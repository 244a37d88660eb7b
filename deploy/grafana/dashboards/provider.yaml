apiVersion: 1
providers:
  - name: Borewatch
    folder: Borewatch
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
