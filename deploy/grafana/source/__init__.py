"""The code that the dashboards are generated from: python -m deploy.grafana.source"""
