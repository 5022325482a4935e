"""All series ranked, and the health of the daemons."""

from collections.abc import Mapping

from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.builders import table
from grafana_foundation_sdk.models.common import TableAutoCellOptions
from grafana_foundation_sdk.models.dashboard import DataTransformerConfig
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

from deploy.grafana.source import parts
from deploy.grafana.source.parts import GAMMA_STEPS, figure, graph, settings, steps, worded
from deploy.grafana.source.queries import DAEMON, latest, line

SCOPE = f'{DAEMON}, series=~"$series"'
_GAMMA = f'tailmon_tail_index_gamma{{{SCOPE}, estimator="robust_glm"}}'
_LINK = {
    "title": "Open this series",
    "url": "/d/tailmon-series?var-series=${__value.raw:percentencode}"
    "&${datasource:queryparam}&${job:queryparam}&${__url_time_range}",
}


def _ranking(
    title: str, about: str, column: str, expression: str, colours: Mapping[float, str]
) -> table.Panel:
    columns = {"excludeByName": {"Time": True}, "renameByName": {"Value": column}}
    order = {"sort": [{"field": column, "desc": True}]}
    target = parts.query(f"topk(50, {expression})").instant().format(PromQueryFormat.TABLE)
    panel: table.Panel = parts.described(table.Panel(), title, about, "none", 8, 10)
    return (
        panel.with_target(target)
        .with_transformation(DataTransformerConfig("organize", options=columns))
        .with_transformation(DataTransformerConfig("sortBy", options=order))
        .cell_options(TableAutoCellOptions())
        .thresholds(steps("green", colours))
        .override_by_name("series", settings({"links": [_LINK]}))
        .override_by_name(
            column, settings({"min": 0, "custom.cellOptions": {"type": "gauge", "mode": "basic"}})
        )
    )


def _alerts(kinds: str) -> str:
    counter = f"tailmon_alerts_total{{{SCOPE}, {kinds}}}"
    return f"round(sum by (series) (increase({counter}[$__range])))"


def dashboard() -> build.Dashboard:
    about = "Series ranked by tail weight and by alerts, and the health of the daemons."
    board = parts.board("tailmon-overview", "Tail monitor: overview", about, one_series=False)
    for panel in (*_summary(), *_rankings()):
        board.with_panel(panel)
    board.with_row(build.Row("Daemons"))
    for panel in _health():
        board.with_panel(panel)
    return board


def _summary() -> list[parts.AnyPanel]:
    def count(metric: str) -> str:
        return f"sum(max by (series) ({metric}{{{SCOPE}}}))"

    ready = f"tailmon_ready{{{DAEMON}}}"
    return [
        figure(
            "Series",
            "Series that the daemons hold now.",
            f"count(max by (series) (tailmon_series_ready{{{SCOPE}}}))",
        ),
        figure("Forecasting", "Series that have forecasts.", count("tailmon_series_ready")),
        figure(
            "Alerting", "Series with an alert in force.", count("tailmon_alert_active")
        ).thresholds(steps("green", {1: "orange"})),
        figure(
            "Degenerate",
            "Series with no tail to fit, such as a constant. Nothing watches them.",
            count("tailmon_series_degenerate"),
        ).thresholds(steps("green", {1: "orange"})),
        figure(
            "Daemons down or not ready",
            "Daemons that do not answer a scrape, or cannot reach their source or state.",
            f"sum(1 - ({ready} or up{{{DAEMON}}}))",
        ).thresholds(steps("green", {1: "red"})),
        figure(
            "Checkpoint age",
            "The longest time since a daemon's stored state held everything.",
            f"max(tailmon_checkpoint_age_seconds{{{DAEMON}}}) or max(0 * {ready} - 1)",
            unit="s",
        )
        .mappings(worded({-1: ("No state kept", "text")}))
        .thresholds(steps("green", {300: "red"})),
    ]


def _rankings() -> list[parts.AnyPanel]:
    return [
        _ranking(
            "Heaviest tails",
            "The 50 largest robust estimates of γ. Above 0.5 there is no finite variance, and"
            " above 1 no finite mean.",
            "γ",
            latest(_GAMMA, "series", SCOPE),
            GAMMA_STEPS,
        ).decimals(2),
        _ranking(
            "Most alerts",
            "Shifts, crossed limits and failed backtests in the time range.",
            "Alerts",
            _alerts('kind!="influential"'),
            {1: "orange"},
        ),
        _ranking(
            "Most influential points",
            "Points in the time range that the fitted tail found very unlikely.",
            "Points",
            _alerts('kind="influential"'),
            {1: "blue"},
        ),
        graph(
            "γ of the ten heaviest tails",
            "The robust estimate, for the series whose mean over the time range is largest.",
            {
                "{{series}}": f"{line(_GAMMA, 'series')} and on (series)"
                f" topk(10, max by (series) (avg_over_time({_GAMMA}[$__range] @ end())))"
            },
            width=24,
            rules=GAMMA_STEPS,
        ),
    ]


def _health() -> list[parts.AnyPanel]:
    def rate(counter: str, by: str = "instance") -> str:
        return f"sum by ({by}) (rate({counter}{{{DAEMON}}}[$__rate_interval]))"

    lag = f"max by (topic, partition) (tailmon_consumer_lag_records{{{DAEMON}}})"
    no_kafka = f'label_replace(0 * max(tailmon_ready{{{DAEMON}}}), "topic", "no Kafka", "", "")'
    memory = f"max by (instance) (process_resident_memory_bytes{{{DAEMON}}})"
    panels = [
        (
            "Observations",
            "Observations accepted a second.",
            "cps",
            "{{instance}}",
            rate("tailmon_observations_total"),
        ),
        (
            "Rejected input",
            "Records and values skipped a second. The daemon's log gives their places.",
            "cps",
            "{{reason}}",
            rate("tailmon_rejected_total", "reason"),
        ),
        (
            "Consumer lag",
            "Kafka records not yet read, by topic and partition.",
            "short",
            "{{topic}} {{partition}}",
            f"{lag} or on () {no_kafka}",
        ),
        (
            "Processor",
            "Processor time a second. A daemon can use little more than one core.",
            "percentunit",
            "{{instance}}",
            rate("process_cpu_seconds_total"),
        ),
        (
            "Time in refits",
            "The share of the time that goes into robust fits. Raise refit_every to lower it.",
            "percentunit",
            "{{instance}}",
            rate("tailmon_refit_duration_seconds_sum"),
        ),
        ("Memory", "Resident memory.", "bytes", "{{instance}}", memory),
    ]
    return [
        graph(title, about, {name: expression}, unit=unit, width=8).span_nulls(False).min(0)
        for title, about, unit, name, expression in panels
    ]
