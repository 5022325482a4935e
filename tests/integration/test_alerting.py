"""The shipped rules and routing, in a real Prometheus and a real Alertmanager."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import yaml

from tests.integration.daemons import Daemon, wait_for
from tests.integration.prometheus import DEPLOY, Alertmanager, Prometheus
from tests.outputs.fakes import AWKWARD


@pytest.fixture
def webhook():
    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            server.alerts += json.loads(body)["alerts"]
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.alerts = []
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.shutdown()


def test_a_shift_in_a_stream_reaches_the_webhook(tmp_path, webhook):
    routing = yaml.safe_load((DEPLOY / "prometheus/alertmanager.yml").read_bytes())
    routing["route"]["group_wait"] = "0s"
    url = f"http://127.0.0.1:{webhook.server_port}/"
    routing["receivers"][0]["webhook_configs"] = [{"url": url}]
    before, after, other = 1 + np.random.default_rng(3).pareto(3, (3, 6000))

    def delivered():
        return [each for each in webhook.alerts if each["labels"].get("kind") == "scale_shift"]

    with (
        Daemon("run", "--false-alarm-every", 10**8, "--influential-p", 1e-9) as daemon,
        Alertmanager(tmp_path, routing) as manager,
        Prometheus(tmp_path, [daemon.port], [DEPLOY / "prometheus/rules.yml"], manager) as server,
    ):
        daemon.wait_ready().push({"series": AWKWARD, "values": before.tolist()})
        daemon.push({"series": "calm", "values": other.tolist()})
        server.wait("count(tailmon_series_ready == 1) == 2")
        assert not server.query('ALERTS{alertstate="firing"}') and not webhook.alerts
        daemon.push({"series": AWKWARD, "values": (3 * after).tolist()})
        (alert,) = wait_for(delivered, 120)
    assert (alert["status"], alert["labels"]["alertname"]) == ("firing", "TailmonScaleShift")
    assert alert["annotations"]["summary"] == f"The tail of {AWKWARD} has moved up or down."
    assert {each["labels"]["series"] for each in webhook.alerts} == {AWKWARD}
