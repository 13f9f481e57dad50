# A cluster to try on one machine. Azurite can lose acknowledged writes, so keep nothing here that matters.
# docs/deployment.md says how to make the two secrets.

x-settings: &settings
  POISONAUDIT_AZURE_STORAGE: "DefaultEndpointsProtocol=http;AccountName=poisonaudit;\
    AccountKey=${AZURITE_KEY:?set it to the output of openssl rand -base64 32};\
    BlobEndpoint=http://azurite:10000/poisonaudit;TableEndpoint=http://azurite:10002/poisonaudit"
  OTEL_EXPORTER_OTLP_ENDPOINT: http://collector:4317
  OTEL_METRIC_EXPORT_INTERVAL: "15000"

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-server: &server
  <<: *confined
  build: {context: ., dockerfile: deploy/Dockerfile}
  environment: *settings
  depends_on: [azurite, collector]
  tmpfs: [/tmp]
  stop_grace_period: 1m
  healthcheck:
    test: [CMD, bash, /app/ready.sh, 127.0.0.1, "8080"]
    interval: 10s
    timeout: 6s
    start_period: 2m

services:
  silo-1:
    <<: *server
    command: [serve, --role, silo, --advertise, silo-1, --urls, "http://127.0.0.1:8080"]

  silo-2:
    <<: *server
    command: [serve, --role, silo, --advertise, silo-2, --urls, "http://127.0.0.1:8080"]

  api:
    <<: *server
    # Plain HTTP is safe only while the port is published on loopback. Put a TLS proxy in front before you widen it.
    command: [serve, --role, api, --urls, "http://0.0.0.0:8080", --behind-tls-proxy]
    ports: ["127.0.0.1:5080:8080"]
    depends_on: [silo-1, silo-2]
    environment:
      <<: *settings
      POISONAUDIT_TOKEN: ${POISONAUDIT_TOKEN:?set it to the output of openssl rand -hex 32}

  azurite:
    <<: *confined
    image: mcr.microsoft.com/azure-storage/azurite:3.35.0
    command: >-
      azurite --location /data --blobHost 0.0.0.0 --tableHost 0.0.0.0 --queueHost 127.0.0.1
      --silent --disableProductStyleUrl --disableTelemetry
    environment:
      AZURITE_ACCOUNTS: poisonaudit:${AZURITE_KEY:?set it to the output of openssl rand -base64 32}
    tmpfs: [/tmp]
    volumes: ["azurite:/data"]

  collector:
    <<: *confined
    image: otel/opentelemetry-collector:0.156.0
    command: [--config, /etc/collector.yaml]
    volumes: ["./deploy/collector.yaml:/etc/collector.yaml:ro"]

  # Only with --profile prometheus. It shows each registry's critical budget to this machine's users, without a token.
  prometheus:
    <<: *confined
    profiles: [prometheus]
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus

volumes:
  azurite: {}
  prometheus: {}
