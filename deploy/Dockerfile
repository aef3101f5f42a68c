# From the checkout's root:  docker build -f deploy/Dockerfile -t graphwarden .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY docs docs
COPY graphwarden graphwarden
COPY ingest ingest
COPY mining mining
COPY monitor monitor
COPY snapshots snapshots
RUN python -m venv /opt/graphwarden \
    && /opt/graphwarden/bin/pip install --no-cache-dir --constraint constraints.txt \
    ".[avro,msk,mysql,parquet,postgres,protobuf,reasoning]"

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 graphwarden \
    && useradd --no-log-init --uid 10001 --gid 10001 --create-home --home-dir /var/lib/graphwarden graphwarden
COPY --from=build /opt/graphwarden /opt/graphwarden
# Kernels are compiled for the processor that runs them, so they are kept on the volume and not in the image.
ENV PATH=/opt/graphwarden/bin:$PATH \
    GRAPHWARDEN_CACHE_DIR=/var/lib/graphwarden/cache \
    GRAPHWARDEN_STORE=/var/lib/graphwarden/store \
    GRAPHWARDEN_LISTEN=0.0.0.0:9464
USER 10001:10001
WORKDIR /var/lib/graphwarden
VOLUME /var/lib/graphwarden
EXPOSE 9464
HEALTHCHECK --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:9464/healthz', timeout=10)"]
ENTRYPOINT ["graphwarden"]
CMD ["run", "/etc/graphwarden/graphwarden.yaml"]
