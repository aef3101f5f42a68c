import logging

import pytest
from kafka.admin import ScramMechanism, UserScramCredentialUpsertion

from ingest.kafka.names import KafkaProblem
from ingest.kafka.publisher import publish
from ingest.kafka.source import KafkaSource
from tests.kafka.broker import PASSWORD, USERNAME
from tests.kafka.following import following
from tests.store.samples import nodes


@pytest.fixture
def set_up(monkeypatch):
    def set_up(**settings):
        for name, value in settings.items():
            monkeypatch.setenv(f"GRAPHWARDEN_KAFKA_{name.upper()}", str(value))

    return set_up


@pytest.fixture
def password_file(broker, set_up, tmp_path):
    """Sets up all that the secure listener asks for."""
    file, certificate = tmp_path / "password", broker.folder / "cert.pem"
    file.write_text(f"{PASSWORD}\r\n", "utf-8-sig")
    set_up(security_protocol="sasl_ssl", username=USERNAME, password_file=file)
    set_up(ca_file=certificate, cert_file=certificate, key_file=broker.folder / "key.pem")
    return file


@pytest.mark.kafka
@pytest.mark.parametrize("mechanism", ["PLAIN", "SCRAM-SHA-512"])
def test_publishing_and_reading_over_tls_with_sasl(broker, password_file, set_up, mechanism, caplog):
    with broker.admin() as admin:
        admin.alter_user_scram_credentials(
            [UserScramCredentialUpsertion(USERNAME, ScramMechanism.SCRAM_SHA_512, PASSWORD)]
        )
    broker.new_topic()  # The broker learns of the two in order.
    set_up(sasl_mechanism=mechanism)
    caplog.set_level(logging.DEBUG)
    assert publish([nodes(0, 3000)], broker.secure_address, mechanism) == 3000
    with following(broker.secure_address, mechanism) as follower:
        assert len(follower.read(3000)) == 3000
    assert PASSWORD not in caplog.text


@pytest.mark.kafka
def test_a_wrong_password_is_named_and_a_mended_file_is_taken_up(broker, password_file):
    password_file.write_text("wrong-pass")
    with following(broker.secure_address, broker.new_topic()) as follower:
        assert "wrong-pass" not in follower.problem_with("login refused")
        password_file.write_text(PASSWORD)
        follower.until(lambda: follower.problem is None)


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ca_file": ""}, "certificate verify failed"),
        ({"cert_file": "", "key_file": ""}, "ALERT|dropped"),
        ({"sasl_mechanism": "SCRAM-SHA-256"}, "(?i)SASL mechanism"),
        (
            {"security_protocol": "SASL_PLAINTEXT", "ca_file": "", "cert_file": "", "key_file": ""},
            "another security protocol",
        ),
    ],
)
def test_a_failed_handshake_says_why(broker, password_file, set_up, settings, cause):
    set_up(**settings)
    with pytest.raises(KafkaProblem, match=cause):
        publish([], broker.secure_address, "unreached")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"security_protocol": "TLS"}, "must be one of PLAINTEXT, SSL, SASL_PLAINTEXT, SASL_SSL"),
        ({"password": PASSWORD}, "PASSWORD is set, so set .* to SASL_PLAINTEXT or SASL_SSL"),
        ({"ca_file": "ca.pem"}, "CA_FILE is set, so set .* to SSL or SASL_SSL"),
        ({"security_protocol": "SASL_SSL", "password": PASSWORD}, "SASL needs"),
        ({"security_protocol": "SASL_SSL", "password": PASSWORD, "password_file": "p"}, "not both"),
        ({"security_protocol": "SASL_SSL", "password_file": "absent"}, "cannot use absent: No such file"),
        ({"security_protocol": "SSL", "ca_file": __file__}, "CA_FILE: cannot use"),
        ({"security_protocol": "SSL", "cert_file": __file__}, "CERT_FILE: cannot use"),
        ({"security_protocol": "SSL", "key_file": "key.pem"}, "KEY_FILE needs"),
    ],
)
def test_settings_that_cannot_work_are_refused_at_once(set_up, dead_address, settings, cause):
    set_up(**settings)
    with pytest.raises(KafkaProblem, match=cause) as refusal:
        KafkaSource(dead_address, ["t"])
    assert PASSWORD not in str(refusal.value)
