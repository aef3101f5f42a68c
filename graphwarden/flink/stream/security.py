"""The daemon's TLS and SASL settings, as Kafka's Java client takes them."""

from pathlib import Path

from graphwarden.flink.target import FlinkError
from ingest.kafka.security import secret, security_options, setting

_MODULES = "org.apache.flink.kafka.shaded.org.apache.kafka.common.security"


def client_properties() -> dict[str, str]:
    if (setting("SASL_MECHANISM") or "").strip().upper() in ("OAUTHBEARER", "AWS_MSK_IAM"):
        raise FlinkError("on Flink, the SASL mechanism must be PLAIN or SCRAM")
    options = security_options()
    properties = {"security.protocol": options["security_protocol"]}
    if mechanism := options.get("sasl_mechanism"):
        module = "plain.PlainLoginModule" if mechanism == "PLAIN" else "scram.ScramLoginModule"
        username, password = _quoted(options["sasl_plain_username"]), _quoted(options["sasl_plain_password"])
        properties["sasl.mechanism"] = mechanism
        properties["sasl.jaas.config"] = f"{_MODULES}.{module} required {username=!s} {password=!s};"
    if authorities := setting("CA_FILE"):
        properties["ssl.truststore.type"] = "PEM"
        properties["ssl.truststore.certificates"] = Path(authorities).read_text()
    if certificate := setting("CERT_FILE"):
        key_file = setting("KEY_FILE") or certificate
        key = Path(key_file).read_text()
        if not ("BEGIN PRIVATE KEY" in key or "BEGIN ENCRYPTED PRIVATE KEY" in key):
            raise FlinkError(f"{key_file}: Flink reads only PKCS #8 keys: convert it with `openssl pkcs8`")
        properties["ssl.keystore.type"] = "PEM"
        properties["ssl.keystore.certificate.chain"] = Path(certificate).read_text()
        properties["ssl.keystore.key"] = key
        if key_password := secret("KEY_PASSWORD"):
            properties["ssl.key.password"] = key_password
    return properties


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n").replace("\r", "\\r")
    return f'"{escaped}"'
