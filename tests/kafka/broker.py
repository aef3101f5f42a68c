"""A real broker from deploy/kafka-local, with a second listener for TLS and SASL."""

import re
import signal
import subprocess
import time
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition

from benchmarks.ports import free_ports
from benchmarks.process_logs import wait_for_line

SCRIPT = Path(__file__).resolve().parents[2] / "deploy" / "kafka-local"
USERNAME, PASSWORD = "warden", "s3cret-pass"

_SETTINGS = """
controller.quorum.voters=1@127.0.0.1:{controller}
listeners=PLAINTEXT://127.0.0.1:{plain},SECURE://127.0.0.1:{secure},CONTROLLER://127.0.0.1:{controller}
advertised.listeners=PLAINTEXT://127.0.0.1:{plain},SECURE://127.0.0.1:{secure}
listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SECURE:SASL_SSL,CONTROLLER:PLAINTEXT
listener.name.secure.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-512,OAUTHBEARER
listener.name.secure.plain.sasl.jaas.config={module}.plain.PlainLoginModule required user_{user}="{password}";
listener.name.secure.scram-sha-512.sasl.jaas.config={module}.scram.ScramLoginModule required;
listener.name.secure.oauthbearer.sasl.jaas.config={module}.oauthbearer.OAuthBearerLoginModule required \
  unsecuredLoginStringClaim_sub="broker";
listener.name.secure.ssl.client.auth=required
ssl.keystore.type=PEM
ssl.keystore.location=both.pem
ssl.truststore.type=PEM
ssl.truststore.location=cert.pem
log.cleaner.backoff.ms=200
broker.session.timeout.ms=3000
broker.heartbeat.interval.ms=500
"""
_PEER_SETTINGS = """
process.roles=broker
node.id=2
controller.quorum.voters=1@127.0.0.1:{controller}
listeners=PLAINTEXT://{address}
broker.heartbeat.interval.ms=500
"""


def wait_until(condition, seconds=90):
    """Returns the condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up after {seconds} s on {condition}"
        time.sleep(0.05)
    return value


class Server:
    def __init__(self, folder, port):
        self.folder, self._port, self.address = folder, port, f"127.0.0.1:{port}"

    def start(self):
        log = self.folder / "broker.log"
        with log.open("w") as output:
            command = [SCRIPT, str(self._port), self.folder]
            self._process = subprocess.Popen(command, stdout=output, stderr=output)
        wait_for_line(self._process, log, "Kafka Server started")

    @contextmanager
    def frozen(self):
        self._process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self._process.send_signal(signal.SIGCONT)

    def kill(self):
        self._process.kill()
        self._process.wait()


class Broker(Server):
    def __init__(self, folder):
        plain, secure, controller = free_ports(3)
        super().__init__(folder, plain)
        self.secure_address, self._controller = f"127.0.0.1:{secure}", controller
        request = "req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=test -keyout key.pem -out cert.pem"
        command = ["openssl", *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        (folder / "both.pem").write_text((folder / "key.pem").read_text() + (folder / "cert.pem").read_text())
        ports = {"plain": plain, "secure": secure, "controller": controller}
        login = {"module": "org.apache.kafka.common.security", "user": USERNAME, "password": PASSWORD}
        (folder / "extra.properties").write_text(_SETTINGS.format(**ports, **login))

    @contextmanager
    def peer(self, folder):
        """Node 2 of this broker's cluster."""
        peer = Server(folder, *free_ports(1))
        (folder / "data").mkdir()
        identity = (self.folder / "data" / "meta.properties").read_text().replace("node.id=1", "node.id=2")
        (folder / "data" / "meta.properties").write_text(re.sub("directory.id=.*", "", identity))
        (folder / "extra.properties").write_text(
            _PEER_SETTINGS.format(controller=self._controller, address=peer.address)
        )
        try:
            peer.start()
            yield peer
        finally:
            peer.kill()

    def admin(self):
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def producer(self, **options):
        return closing(KafkaProducer(bootstrap_servers=self.address, **options))

    def new_topic(self, partitions=1, name=None, configs=None):
        name = name or f"t-{uuid.uuid4().hex[:8]}"
        with self.admin() as admin:
            admin.create_topics(
                {name: {"num_partitions": partitions, "configs": configs or {}}}, wait_for_metadata=True
            )
        self.wait_for_leaders(name)
        return name

    def wait_for_leaders(self, topic):
        """A broker names a leader before that has made its log, and a producer's batches may then swap."""
        with closing(KafkaConsumer(bootstrap_servers=self.address)) as consumer:
            numbers = wait_until(lambda: consumer.partitions_for_topic(topic))
            consumer.end_offsets([TopicPartition(topic, number) for number in numbers], timeout_ms=90_000)

    def delete_topic(self, name):
        with self.admin() as admin:
            admin.delete_topics([name])
            wait_until(lambda: name not in admin.list_topics())

    def send(self, topic, values, partition=0, key=None, timestamp_ms=None, **options):
        with self.producer(linger_ms=20, **options) as producer:
            sent = [
                producer.send(topic, each, key, partition=partition, timestamp_ms=timestamp_ms)
                for each in values
            ]
            for receipt in sent:
                receipt.get(60)
