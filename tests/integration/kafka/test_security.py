"""A SASL login over TLS, against a broker with a certificate made for the test."""

import shutil
import subprocess

import pytest

from tests.integration.daemons import Daemon, free_port
from tests.integration.kafka.brokers import Broker

PASSWORD = "correct-horse-7"
LOGIN = f'org.apache.kafka.common.security.plain.PlainLoginModule required user_risk="{PASSWORD}";'


@pytest.fixture(scope="module")
def guarded(jars, tmp_path_factory):
    """The broker, the URL of a topic behind the login, and the folder with cert.pem."""
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs openssl")
    folder, plain, port = tmp_path_factory.mktemp("tls"), free_port(), free_port()
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem "
        "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(request.split(), cwd=folder, check=True, capture_output=True)
    store = folder / "store.pem"
    store.write_text((folder / "key.pem").read_text() + (folder / "cert.pem").read_text())
    settings = (
        f"listeners=PLAINTEXT://127.0.0.1:{plain},SASL_SSL://127.0.0.1:{port}",
        "sasl.enabled.mechanisms=PLAIN",
        f"listener.name.sasl_ssl.plain.sasl.jaas.config={LOGIN}",
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={store}",
    )
    with Broker(folder, *settings, port=plain) as broker:
        broker.start().produce(broker.topic("trades"), [1, "oops", 2, 3])
        yield broker, f"kafka://127.0.0.1:{port}/trades", folder


def flags(*options):
    given = ("security.protocol=SASL_SSL", "sasl.username=risk", *options)
    return [word for option in given for word in ("--kafka-option", option)]


def shown_by(daemon):
    paths = ("/", "/metrics", "/-/ready", "/api/series", "/api/events")
    return daemon.log() + "".join(daemon.request(path)[1] for path in paths)


def test_a_group_logs_in_with_a_password_from_a_file(guarded):
    broker, url, folder = guarded
    (folder / "password").write_text(PASSWORD + "\n")
    (folder / "tailmon.toml").write_text(f"""
        source = "{url}"
        [kafka]
        group = "g"
        dead_letter_topic = "dead"
        [kafka.options]
        security.protocol = "SASL_SSL"
        ssl_cafile = "{folder / "cert.pem"}"
        sasl_plain_username = "risk"
        sasl_plain_password = "file:password"
    """)
    with Daemon("run", "--config", folder / "tailmon.toml") as daemon:
        daemon.wait_seen("trades", 3)
        daemon.wait(lambda: broker.committed("g") == {0: 4})
        assert PASSWORD not in shown_by(daemon)
    assert [record.value for record in broker.records("dead")] == [b"oops"]


def test_a_password_from_the_environment(guarded):
    _, url, folder = guarded
    options = flags(f"ssl.ca.location={folder / 'cert.pem'}", "sasl.password=env:SECRET")
    with Daemon("run", url, *options, env={"SECRET": PASSWORD}) as daemon:
        daemon.wait_seen("trades", 3)
        assert PASSWORD not in shown_by(daemon)


def test_a_wrong_password_or_an_unknown_certificate_is_named(guarded):
    _, url, folder = guarded
    wrong = flags(f"ssl.ca.location={folder / 'cert.pem'}", "sasl.password=wrong-horse-8")
    with (
        Daemon("run", url, *wrong) as refused,
        Daemon("run", url, *flags(f"sasl.password={PASSWORD}")) as doubting,
    ):
        refused.wait_log("Invalid username or password")
        doubting.wait_log("certificate verify failed")
        for daemon in (refused, doubting):
            assert daemon.status("/-/ready") == 503
            assert daemon.series() == {}
            assert "-horse-" not in shown_by(daemon)
