# From the checkout's root:  docker build -f deploy/flink/Dockerfile -t graphwarden-flink .
# Flink's version must be that of apache-flink in constraints-flink.txt.
FROM flink:2.2.1-java17 AS flink

FROM python:3.11-slim-bookworm AS build
RUN apt-get update && apt-get install -y --no-install-recommends gcc libc6-dev maven default-jre-headless
WORKDIR /source
COPY pyproject.toml constraints-flink.txt README.md ./
COPY docs docs
COPY graphwarden graphwarden
COPY ingest ingest
COPY mining mining
COPY monitor monitor
COPY snapshots snapshots
RUN python -m venv /opt/graphwarden \
    && /opt/graphwarden/bin/pip install --no-cache-dir --constraint constraints-flink.txt ".[flink]" \
    && XDG_CACHE_HOME=/jars /opt/graphwarden/bin/python -c \
       "from graphwarden.flink.cluster.jars import connector_jars; connector_jars([], may_fetch=True)"

FROM python:3.11-slim-bookworm
RUN apt-get update && apt-get install -y --no-install-recommends default-jre-headless gettext-base libjemalloc2 \
    && rm -r /var/lib/apt/lists/* \
    && groupadd --gid 9999 flink \
    && useradd --no-log-init --uid 9999 --gid 9999 --home-dir /opt/flink flink
COPY --from=flink /docker-entrypoint.sh /
COPY --from=flink --chown=9999:9999 /opt/flink /opt/flink
COPY --from=flink /opt/flink/opt/flink-python-2.2.1.jar /opt/flink/lib/
COPY --from=build /jars/graphwarden/flink/ /opt/flink/lib/
COPY --from=build /opt/graphwarden /opt/graphwarden
ENV FLINK_HOME=/opt/flink \
    PATH=/opt/graphwarden/bin:/opt/flink/bin:$PATH
USER 9999:9999
WORKDIR /opt/flink
ENTRYPOINT ["/docker-entrypoint.sh"]
