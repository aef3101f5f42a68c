"""OAUTHBEARER. The broker takes unsigned tokens, and checks their claims."""

import base64
import json
import logging
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from ingest.kafka.names import KafkaProblem
from ingest.kafka.publisher import publish
from ingest.kafka.security import security_options
from tests.kafka.following import following
from tests.kafka.test_security import password_file, set_up
from tests.store.samples import nodes

__all__ = ["password_file", "set_up"]


def unsigned_token(seconds):
    parts = {"alg": "none"}, {"sub": "warden", "iat": time.time() - 1000, "exp": time.time() + seconds}
    return "".join(
        f"{base64.urlsafe_b64encode(json.dumps(each).encode()).decode().rstrip('=')}." for each in parts
    )


@pytest.fixture
def issuer():
    """Its URL, and the forms that it has been sent."""
    forms = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            forms.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            is_known = (
                self.headers["Authorization"] == f"Basic {base64.b64encode(b'warden:s3cret-pass').decode()}"
            )
            self.send_response(200 if is_known else 401)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": unsigned_token(600), "expires_in": 600}).encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{server.server_port}/token", forms
        server.shutdown()


@pytest.mark.kafka
def test_one_granted_token_serves_all_connections(broker, password_file, set_up, issuer, caplog):
    url, forms = issuer
    set_up(sasl_mechanism="oauthbearer", oauth_token_url=url, oauth_scope="kafka", oauth_extensions="pool=a")
    caplog.set_level(logging.DEBUG)
    assert publish([nodes(0, 10)], broker.secure_address, "granted") == 10
    with following(broker.secure_address, "granted") as follower:
        assert len(follower.read(10)) == 10
    assert forms == [{"grant_type": ["client_credentials"], "scope": ["kafka"]}]
    assert security_options()["sasl_oauth_token_provider"].token() not in caplog.text


@pytest.mark.kafka
def test_an_expired_token_is_refused_and_a_new_file_is_taken_up(broker, password_file, set_up):
    set_up(sasl_mechanism="OAUTHBEARER", username="")
    password_file.write_text(unsigned_token(-600))
    with following(broker.secure_address, broker.new_topic()) as follower:
        follower.problem_with("login refused")
        password_file.write_text(unsigned_token(600))
        follower.until(lambda: follower.problem is None)


def test_a_refused_client_is_told_so(set_up, issuer):
    set_up(security_protocol="SASL_SSL", sasl_mechanism="OAUTHBEARER", username="warden", password="wrong")
    set_up(oauth_token_url=issuer[0])
    with pytest.raises(KafkaProblem, match="status 401: check the client's id"):
        security_options()
    set_up(oauth_token_url=issuer[0].replace("http", "ftp"))
    with pytest.raises(KafkaProblem, match="must start with https://"):
        security_options()


def test_a_token_for_msk_is_signed_for_its_region(set_up, monkeypatch):
    set_up(security_protocol="SASL_SSL", sasl_mechanism="AWS_MSK_IAM")
    # With these the SDK looks no further for credentials, and signing needs no network.
    dummies = {"EC2_METADATA_DISABLED": "true", "ACCESS_KEY_ID": "DUMMY", "SECRET_ACCESS_KEY": "dummy"}
    for name, value in (dummies | {"REGION": "", "DEFAULT_REGION": ""}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    with pytest.raises(KafkaProblem, match="AWS_REGION"):
        security_options()
    monkeypatch.setenv("AWS_REGION", "eu-west-3")
    options = security_options()
    signed = base64.urlsafe_b64decode(options["sasl_oauth_token_provider"].token() + "==").decode()
    query = parse_qs(urlsplit(signed).query)
    assert (options["sasl_mechanism"], query["Action"]) == ("OAUTHBEARER", ["kafka-cluster:Connect"])
    assert query["X-Amz-Credential"][0].split("/")[::2] == ["DUMMY", "eu-west-3", "aws4_request"]
