# A whole lab. Put POSTGRES_PASSWORD and LABPOOL_TIME_ZONE in a file named .env first: see docs/running/server.md.
name: labpool

x-labpool: &labpool
  build: .
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    DATABASE_URL: postgres://labpool@postgres:5432/labpool
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    REDIS_URL: redis://redis:6379/0
    LABPOOL_TIME_ZONE: ${LABPOOL_TIME_ZONE:?Set LABPOOL_TIME_ZONE in .env, such as Europe/Berlin}
    LABPOOL_ALLOWED_HOSTS: ${LABPOOL_ALLOWED_HOSTS:-}
    LABPOOL_HTTPS: ${LABPOOL_HTTPS:-0}
    LABPOOL_IDLE_MINUTES: ${LABPOOL_IDLE_MINUTES:-60}
    LABPOOL_WATCH_DIR: /exports
    LABPOOL_WATCH_SECONDS: ${LABPOOL_WATCH_SECONDS:-10}
  volumes:
    - data:/data
    - ${LABPOOL_EXPORTS:-exports}:/exports:ro
    - ${LABPOOL_RESULTS:-results}:/results

services:
  web:
    <<: *labpool
    command:
      - sh
      - -c
      - labpool migrate --no-input && exec gunicorn labpool.wsgi --bind 0.0.0.0:8000 --workers 2 --threads 8 --timeout 120
    ports: ["${LABPOOL_LISTEN:-127.0.0.1:8000}:8000"]
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_started}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
      interval: 10s
      timeout: 10s
      start_period: 10m # a migration may be long

  worker:
    <<: *labpool
    command: [celery, -A, labpool, worker, --concurrency, "2", --without-gossip, --without-mingle, --hostname, worker@labpool]
    stop_grace_period: 2m
    depends_on:
      web: {condition: service_healthy}
    healthcheck:
      test: [CMD, celery, -A, labpool, inspect, ping, --destination, worker@labpool, --timeout, "10"]
      interval: 60s
      timeout: 30s
      start_period: 30s

  beat:
    <<: *labpool
    command: [celery, -A, labpool, beat]
    depends_on:
      web: {condition: service_healthy}
    healthcheck:
      # Beat saves its schedule after each task that it sends.
      test: [CMD-SHELL, "find /data -maxdepth 1 -name 'beat-schedule*' -mmin -3 | grep -q ."]
      interval: 60s
      timeout: 10s
      start_period: 30s

  postgres:
    # Debian's release decides how text sorts, and indexes built under one are wrong under another.
    image: postgres:15-trixie
    restart: unless-stopped
    # By default, an error's log entry would quote the statement and the row.
    command: [postgres, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    shm_size: 256mb
    environment:
      POSTGRES_USER: labpool
      POSTGRES_DB: labpool
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, labpool]
      interval: 5s
      timeout: 5s
      start_period: 60s

  redis:
    image: redis:7
    restart: unless-stopped
    # It carries only the ids of jobs, whose state is in PostgreSQL, so it keeps nothing on disk.
    command: [redis-server, --save, "", --appendonly, "no"]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 10s
      timeout: 5s

volumes:
  data:
  exports:
  results:
  postgres:
