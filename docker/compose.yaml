# POSTGRES_PASSWORD=... docker compose -f docker/compose.yaml up --detach --build
name: riskvol

x-riskvol: &riskvol
  build:
    context: ..
    dockerfile: docker/Dockerfile
  env_file:
    # Raw, so that a $ in a key stays as it is.
    - path: secrets.env
      required: false
      format: raw
    # Under `environment`, one that the shell lacks would blank that of secrets.env.
    - path: daemon.env
  environment:
    # The password is kept out of the URL, so it may hold any character.
    RISKVOL_DATABASE_URL: postgresql://riskvol@postgres/riskvol
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to a password of your own}
  # In the short form, a path without a slash would name a volume.
  volumes:
    - type: bind
      source: ${RISKVOL_PRICES:-prices}
      target: /prices
      read_only: true
      bind:
        create_host_path: true
    - type: bind
      source: ${RISKVOL_CONFIG:-riskvol.toml}
      target: /config/riskvol.toml
      read_only: true

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: riskvol
      POSTGRES_DB: riskvol
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD to a password of your own}
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, riskvol]
      interval: 5s
      retries: 12

  apply:
    <<: *riskvol
    command: apply /config/riskvol.toml
    depends_on:
      postgres:
        condition: service_healthy

  riskvol:
    <<: *riskvol
    command: daemon --host 0.0.0.0 --port 9464
    restart: unless-stopped
    stop_grace_period: 30s
    depends_on:
      apply:
        condition: service_completed_successfully
    ports:
      - 127.0.0.1:9464:9464

volumes:
  database:
