# Alert rules for tail-monitor. The scrape job's name must begin with "tailmon".
# Rules about a series drop the instance label, so that an alert carries on when the series moves
# to another member of a Kafka group. docs/runbook.md says what to do about each.
groups:
  - name: tailmon-series
    rules:
      # Present for 15 minutes after a series raises an alert of some kind. The counter may have
      # risen on one daemon, during a move between two, or before the series' first scrape.
      - record: job_series_kind:tailmon_alerts:raised15m
        expr: |
          group by (job, series, kind) (
              increase(tailmon_alerts_total[15m]) > 0
            or
                max by (job, series, kind) (tailmon_alerts_total)
              > min by (job, series, kind) (min_over_time(tailmon_alerts_total[15m]))
            or
                tailmon_alert_active == 1
              unless on (job, series, kind) tailmon_alerts_total offset 15m
          )

      - alert: TailmonIndexShift
        expr: job_series_kind:tailmon_alerts:raised15m{kind="index_shift"}
        labels:
          severity: warning
        annotations:
          summary: The tail of {{ $labels.series }} has changed shape.
          description: Extremes have become more or less likely than before. The series' events say which, and since when.
          runbook: docs/runbook.md#tailmonindexshift

      - alert: TailmonScaleShift
        expr: job_series_kind:tailmon_alerts:raised15m{kind="scale_shift"}
        labels:
          severity: warning
        annotations:
          summary: The tail of {{ $labels.series }} has moved up or down.
          description: Large values have all grown or shrunk. The series' events give the factor and the start.
          runbook: docs/runbook.md#tailmonscaleshift

      - alert: TailmonInfluentialPoint
        expr: job_series_kind:tailmon_alerts:raised15m{kind="influential"}
        labels:
          severity: info
        annotations:
          summary: An extreme point has arrived in {{ $labels.series }}.
          description: The fitted tail found it less likely than influential_p. It may be a real extreme or a fault in the data.
          runbook: docs/runbook.md#tailmoninfluentialpoint

      - alert: TailmonIndexLimit
        expr: |
          job_series_kind:tailmon_alerts:raised15m{kind="index_limit"}
          or max by (job, series, kind) (tailmon_alert_active{kind="index_limit"}) == 1
        labels:
          severity: critical
        annotations:
          summary: The tail of {{ $labels.series }} is heavier than its limit.
          description: The robust estimate of gamma has passed max_gamma. Above 0.5 there is no finite variance, and above 1 no finite mean.
          runbook: docs/runbook.md#tailmonindexlimit

      - alert: TailmonQuantileLimit
        expr: |
          job_series_kind:tailmon_alerts:raised15m{kind="quantile_limit"}
          or max by (job, series, kind) (tailmon_alert_active{kind="quantile_limit"}) == 1
        labels:
          severity: critical
        annotations:
          summary: A quantile of {{ $labels.series }} is above its limit.
          description: A forecast quantile has passed max_quantile. The series' events give the level and the size.
          runbook: docs/runbook.md#tailmonquantilelimit

      - alert: TailmonBacktestFailing
        expr: |
          job_series_kind:tailmon_alerts:raised15m{kind="backtest"}
          or max by (job, series, kind) (tailmon_alert_active{kind="backtest"}) == 1
        labels:
          severity: warning
        annotations:
          summary: The quantile forecasts for {{ $labels.series }} are too low.
          description: They are breached far more often than their level allows, so they understate the risk for now.
          runbook: docs/runbook.md#tailmonbacktestfailing

      - alert: TailmonSeriesSilent
        expr: sum by (job, series) (increase(tailmon_observations_total[5m])) == 0
        for: 1h  # Make it longer than any normal pause: 4d suits daily prices.
        labels:
          severity: warning
        annotations:
          summary: Nothing is arriving in {{ $labels.series }}.
          description: Its estimates still describe the last values that came, and no alert can be raised.
          runbook: docs/runbook.md#tailmonseriessilent

      - alert: TailmonSeriesDegenerate
        expr: max by (job, series) (tailmon_series_degenerate) == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: There is no tail to fit in {{ $labels.series }}.
          description: It has no forecasts and raises no alerts until that changes. The live page gives the reason.
          runbook: docs/runbook.md#tailmonseriesdegenerate

      - alert: TailmonSeriesDoubtful
        expr: max by (job, series, reason) (tailmon_series_warning)
        for: 1h
        labels:
          severity: info
        annotations:
          summary: The options of {{ $labels.series }} may not suit its data.
          description: The doubt is {{ $labels.reason }}. The live page explains it.
          runbook: docs/runbook.md#tailmonseriesdoubtful

  - name: tailmon-daemon
    rules:
      - alert: TailmonDown
        expr: up{job=~"tailmon.*"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The tail monitor at {{ $labels.instance }} is down.
          description: It does not answer scrapes, so no alert of its series can reach you.
          runbook: docs/runbook.md#tailmondown

      - alert: TailmonAbsent
        expr: absent(up{job=~"tailmon.*"})
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: Prometheus knows of no tail monitor.
          description: No scrape job whose name begins with tailmon has a target.
          runbook: docs/runbook.md#tailmonabsent

      - alert: TailmonNotReady
        expr: tailmon_ready == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The tail monitor at {{ $labels.instance }} is not ready.
          description: It runs, but cannot read its source or write its state. /-/ready gives the reason.
          runbook: docs/runbook.md#tailmonnotready

      # Blank cells, such as holidays in a file of prices, are normal; so are Kafka's tombstones.
      - alert: TailmonRejectedInput
        expr: increase(tailmon_rejected_total{reason!~"missing|tombstone"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: The tail monitor at {{ $labels.instance }} is skipping input.
          description: The reason is {{ $labels.reason }}. The daemon's log gives the places.
          runbook: docs/runbook.md#tailmonrejectedinput

      - alert: TailmonConsumerLag
        expr: max by (job, topic, partition) (tailmon_consumer_lag_records) > 10000
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: The tail monitor is behind on {{ $labels.topic }}.
          description: Partition {{ $labels.partition }} has {{ $value | humanize }} unread records, so alerts come late.
          runbook: docs/runbook.md#tailmonconsumerlag

      - alert: TailmonStrayObservations
        expr: increase(tailmon_stray_observations_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: A series arrives on two Kafka partitions at {{ $labels.instance }}.
          description: Its order is not defined, and two members may each see a part of it. The daemon's log names it.
          runbook: docs/runbook.md#tailmonstrayobservations

      - alert: TailmonCheckpointStale
        expr: tailmon_checkpoint_age_seconds > 300
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The tail monitor at {{ $labels.instance }} is not saving its state.
          description: The stored state last held everything {{ $value | humanizeDuration }} ago.
          runbook: docs/runbook.md#tailmoncheckpointstale

      - alert: TailmonReloadFailed
        expr: tailmon_config_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: The tail monitor at {{ $labels.instance }} refused its new configuration.
          description: The old one is still in force, and the daemon may not survive a restart.
          runbook: docs/runbook.md#tailmonreloadfailed
