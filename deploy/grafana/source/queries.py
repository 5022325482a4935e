"""PromQL that survives a series' move between members of a group, and sparse history."""

DAEMON = 'job="$job", instance=~"$instance"'


def line(metric: str, by: str) -> str:
    """Without `instance`, so that a move does not break the line.

    A plain selector looks back five minutes only, and would miss most of a daily backfill.
    """
    return f"max by ({by}) (last_over_time({metric}[$__rate_interval]))"


def latest(metric: str, by: str, scope: str) -> str:
    """The value now; for a series that nothing scrapes now, the last one in the time range."""
    return (
        f"max by ({by}) ({metric}) or (max by ({by}) (last_over_time({metric}[$__range]))"
        f" unless on (series) tailmon_series_ready{{{scope}}})"
    )


def since_start(counter: str, by: str) -> str:
    """A counter from the start of the time range. A series takes its counters along in a move."""
    return f"{line(counter, by)} - min by ({by}) (min_over_time({counter}[$__range] @ end()))"
