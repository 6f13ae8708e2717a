# Set DRIFTWELL_API_KEYS and REDIS_PASSWORD (letters and digits), then:
#   docker compose up --build --scale worker=4

x-driftwell: &driftwell
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    redis:
      condition: service_healthy

x-store: &store
  DRIFTWELL_REDIS_URL: redis://:${REDIS_PASSWORD:?Set REDIS_PASSWORD}@redis:6379/0

services:
  api:
    <<: *driftwell
    command: [driftwell, serve, --workers, "0"]
    environment:
      <<: *store
      DRIFTWELL_HOST: 0.0.0.0
      DRIFTWELL_API_KEYS: ${DRIFTWELL_API_KEYS:?Set DRIFTWELL_API_KEYS}
    ports:
      - "8000:8000"
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:8000/healthz', trust_env=False).raise_for_status()"]
      interval: 15s
      start_period: 30s

  worker:
    <<: *driftwell
    command: [driftwell, worker, --workers, "1"]
    environment: *store
    healthcheck:
      test: [CMD, python, -m, worker.health]
      interval: 30s
      start_period: 120s

  redis:
    image: redis:8
    restart: unless-stopped
    command:
      - redis-server
      - --requirepass
      - ${REDIS_PASSWORD:?Set REDIS_PASSWORD}
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?Set REDIS_PASSWORD}
    volumes:
      - store:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s

volumes:
  store:
