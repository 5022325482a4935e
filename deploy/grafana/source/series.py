"""One series: its estimates, forecasts, detectors and alerts."""

from grafana_foundation_sdk.builders import common, statetimeline
from grafana_foundation_sdk.builders import dashboard as build
from grafana_foundation_sdk.models.common import LineInterpolation, VisibilityMode
from grafana_foundation_sdk.models.dashboard import FieldColorModeId

from deploy.grafana.source import parts
from deploy.grafana.source.parts import GAMMA_STEPS, figure, graph, settings, steps, worded
from deploy.grafana.source.queries import DAEMON, latest, line, since_start

SCOPE = f'{DAEMON}, series="$series"'
_ROBUST = 'estimator="robust_glm"'
_DASHED = settings({"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}})


def _metric(name: str, *more: str) -> str:
    return f"tailmon_{name}{{{', '.join((SCOPE, *more))}}}"


def _annotation(name: str, kinds: str, colour: str) -> build.AnnotationQuery:
    """The value is the alert's time, so the mark lies there however far apart the samples are."""
    times = line(_metric("last_alert_timestamp_seconds", kinds), "series, kind")
    return (
        build.AnnotationQuery()
        .name(name)
        .datasource(parts.SOURCE)
        .enable(True)
        .icon_color(colour)
        .expr(f"1000 * {times}")
        .use_value_for_time(True)
        .title_format("{{kind}}")
        .tag_keys("kind")
    )


def dashboard() -> build.Dashboard:
    about = "Estimates, forecasts, detectors and alerts of one series."
    board = (
        parts.board("tailmon-series", "Tail monitor: series", about, one_series=True)
        .annotation(_annotation("Shifts", 'kind=~".+_shift"', "purple"))
        .annotation(_annotation("Limits and backtests", 'kind=~".+_limit|backtest"', "orange"))
        .annotation(_annotation("Influential points", 'kind="influential"', "red"))
    )
    for panel in (*_summary(), _estimates(), *_forecasts(), *_alerts()):
        board.with_panel(panel)
    return board


def _summary() -> list[parts.AnyPanel]:
    def now(name: str, *more: str, by: str = "series") -> str:
        return latest(_metric(name, *more), by, SCOPE)

    statuses = {0: ("Warming up", "blue"), 1: ("OK", "green"), -1: ("Degenerate", "orange")}
    return [
        figure(
            "Status",
            "Only a series that is OK has forecasts and raises alerts.",
            f"({now('series_ready')}) - ({now('series_degenerate')})",
        ).mappings(worded(statuses)),
        figure(
            "γ, robust",
            "The extreme value index, 1/α. Larger is heavier.",
            now("tail_index_gamma", _ROBUST),
        )
        .decimals(2)
        .thresholds(steps("green", GAMMA_STEPS)),
        figure(
            "Quantiles",
            "Forecasts for the size of the next observation, by level.",
            now("quantile", by="series, level"),
            "{{level}}",
            width=8,
        ),
        figure(
            "Extremal index",
            "One over the mean size of a cluster of extremes; 1 means no clustering.",
            now("extremal_index"),
        ).decimals(2),
        figure(
            "Window",
            "Observations in the window over its capacity.",
            now("window_fill_ratio"),
            unit="percentunit",
        ),
    ]


def _estimates() -> parts.AnyPanel:
    blue = {"color": {"mode": "fixed", "fixedColor": "blue"}}
    edge = {**blue, "custom.lineWidth": 0, "custom.showPoints": "never"}
    band = {**edge, "custom.fillBelowTo": "95% lower", "custom.fillOpacity": 15}
    return (
        graph(
            "Extreme value index γ",
            "Four estimates, with the 95% interval of the robust one. Above 0.5 there is no finite"
            " variance, and above 1 no finite mean. Outliers pull Hill away from the robust one.",
            {
                "{{estimator}}": line(_metric("tail_index_gamma"), "estimator"),
                "95% upper": line(_metric("tail_index_gamma_upper", _ROBUST), "series"),
                "95% lower": line(_metric("tail_index_gamma_lower", _ROBUST), "series"),
            },
            width=24,
            rules=GAMMA_STEPS,
        )
        .height(10)
        .override_by_name("robust_glm", settings({**blue, "custom.lineWidth": 3}))
        .override_by_name("95% upper", settings(band))
        .override_by_name("95% lower", settings(edge))
    )


def _forecasts() -> list[parts.AnyPanel]:
    expected = _metric("quantile_expected_breaches_total")
    scales = f'{{__name__=~"tailmon_(threshold|volatility)", {SCOPE}}}'
    return [
        graph(
            "Quantile and shortfall forecasts",
            "The size that the next observation stays under at each level, and its mean if it does"
            " not. In the series' own unit. There is no shortfall when γ is 1 or more.",
            {
                "quantile {{level}}": line(_metric("quantile"), "level"),
                "shortfall {{level}}": line(_metric("expected_shortfall"), "level"),
            },
        ).override_by_query("B", _DASHED),
        graph(
            "Breaches against the expected number",
            "Observations above their quantile forecast since the start of the time range. With"
            " good forecasts each line stays near its dashed one.",
            {
                "breaches {{level}}": since_start(_metric("quantile_breaches_total"), "level"),
                "expected {{level}}": since_start(expected, "level"),
            },
        ).override_by_query("B", _DASHED),
        graph(
            "Shift detectors",
            "Each detector's statistic over its alarm level: at 1 it alerts and starts afresh.",
            {"{{kind}}": line(_metric("detector_ratio"), "kind")},
            rules={1.0: "red"},
        ),
        graph(
            "Threshold and volatility",
            "The size above which observations enter the running estimators, and under"
            " devolatilize the volatility. In the series' own unit.",
            {"{{__name__}}": line(scales, "__name__")},
        ),
    ]


def _alerts() -> list[parts.AnyPanel]:
    points = graph(
        "Influential points",
        "The size of the last one, and on the right axis its influence on the Hill estimator."
        " Each step is a new point.",
        {
            "size": line(_metric("last_influential_size"), "series"),
            "influence": line(_metric("last_influential_influence"), "series"),
        },
    )
    about = "When each kind of alert was in force."
    active = f"max by (kind) (max_over_time({_metric('alert_active')}[$__rate_interval]))"
    return [
        points.line_interpolation(LineInterpolation.STEP_AFTER)
        .no_value("None so far")
        .override_by_name("influence", settings({"custom.axisPlacement": "right"})),
        parts.described(statetimeline.Panel(), "Alerts", about, "none", 12, 8)
        .with_target(parts.query(active, "{{kind}}").range())
        .color_scheme(build.FieldColor().mode(FieldColorModeId.FIXED).fixed_color("transparent"))
        .mappings(worded({0: ("Quiet", "transparent"), 1: ("In force", "orange")}))
        .show_value(VisibilityMode.NEVER)
        .legend(common.VizLegendOptions().show_legend(False))
        .tooltip(common.VizTooltipOptions()),
    ]
