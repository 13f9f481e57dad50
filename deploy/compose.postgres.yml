# A cluster on PostgreSQL, on one machine. docs/deployment.md says how to make the two secrets.
x-settings: &settings
  POISONAUDIT_POSTGRES: "Host=postgres;Database=poisonaudit;Username=poisonaudit;\
    Password=${POSTGRES_PASSWORD:?set it to the output of openssl rand -hex 32}"

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 1m

x-server: &server
  <<: *confined
  build: {context: .., dockerfile: deploy/Dockerfile}
  environment: *settings
  depends_on: [postgres]
  tmpfs: [/tmp]
  healthcheck: {test: [CMD, bash, /app/ready.sh, 127.0.0.1, "8080"], interval: 10s, timeout: 6s, start_period: 2m}

services:
  postgres:
    <<: *confined
    image: postgres:15
    user: postgres
    environment:
      POSTGRES_USER: poisonaudit
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it to the output of openssl rand -hex 32}
      POSTGRES_INITDB_ARGS: --data-checksums
    tmpfs: [/tmp, "/var/run/postgresql:mode=1777"]
    volumes: ["postgres:/var/lib/postgresql/data"]

  silo-1:
    <<: *server
    command: [serve, --role, silo, --advertise, silo-1, --urls, "http://127.0.0.1:8080"]

  silo-2:
    <<: *server
    command: [serve, --role, silo, --advertise, silo-2, --urls, "http://127.0.0.1:8080"]

  api:
    <<: *server
    # Put a TLS proxy in front before you publish this port beyond loopback.
    command: [serve, --role, api, --urls, "http://0.0.0.0:8080", --behind-tls-proxy]
    ports: ["127.0.0.1:5080:8080"]
    environment:
      <<: *settings
      POISONAUDIT_TOKEN: ${POISONAUDIT_TOKEN:?set it to the output of openssl rand -hex 32}

volumes:
  postgres: {}
