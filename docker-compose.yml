# Printed by: brownout compose
# Keep it beside the Dockerfile. docs/cluster.md is the manual.

x-health: &health
  interval: 30s
  timeout: 20s
  start_period: 60s

x-process: &process
  build: .
  init: true
  user: node
  # A service that was killed has lost its power, and stays off until it is started.
  restart: "no"
  environment:
    NATS_URL: nats://nats:4222
  depends_on: [nats]

services:
  nats:
    image: nats:2.10-alpine
    init: true
    user: nobody
    restart: "no"
    command: ["nats-server", "--jetstream", "--store_dir", "/tmp/nats", "--http_port", "8222"]
    volumes: ["nats:/tmp"]
    healthcheck:
      <<: *health
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8222/healthz"]

  coordinator:
    <<: *process
    command: ["brownout", "up", "--actors", "none", "--stay", "--set", "sockets=2", "--set", "slices=4", "--set", "controllers=4", "--set", "banks=4", "--set", "llc.size=2MiB", "--set", "cores=6", "--name", "compose"]
    volumes: ["coordinator:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "--name", "compose"]

  core-0:
    <<: *process
    command: ["brownout", "actor", "core-0", "--name", "compose"]
    volumes: ["core-0:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "core-0", "--name", "compose"]

  core-1:
    <<: *process
    command: ["brownout", "actor", "core-1", "--name", "compose"]
    volumes: ["core-1:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "core-1", "--name", "compose"]

  core-2:
    <<: *process
    command: ["brownout", "actor", "core-2", "--name", "compose"]
    volumes: ["core-2:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "core-2", "--name", "compose"]

  core-3:
    <<: *process
    command: ["brownout", "actor", "core-3", "--name", "compose"]
    volumes: ["core-3:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "core-3", "--name", "compose"]

  core-4:
    <<: *process
    command: ["brownout", "actor", "core-4", "--name", "compose"]
    volumes: ["core-4:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "core-4", "--name", "compose"]

  core-5:
    <<: *process
    command: ["brownout", "actor", "core-5", "--name", "compose"]
    volumes: ["core-5:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "core-5", "--name", "compose"]

  cache-0:
    <<: *process
    command: ["brownout", "actor", "cache-0", "--name", "compose"]
    volumes: ["cache-0:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "cache-0", "--name", "compose"]

  cache-1:
    <<: *process
    command: ["brownout", "actor", "cache-1", "--name", "compose"]
    volumes: ["cache-1:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "cache-1", "--name", "compose"]

  cache-2:
    <<: *process
    command: ["brownout", "actor", "cache-2", "--name", "compose"]
    volumes: ["cache-2:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "cache-2", "--name", "compose"]

  cache-3:
    <<: *process
    command: ["brownout", "actor", "cache-3", "--name", "compose"]
    volumes: ["cache-3:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "cache-3", "--name", "compose"]

  memctl-0:
    <<: *process
    command: ["brownout", "actor", "memctl-0", "--name", "compose"]
    volumes: ["memctl-0:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "memctl-0", "--name", "compose"]

  memctl-1:
    <<: *process
    command: ["brownout", "actor", "memctl-1", "--name", "compose"]
    volumes: ["memctl-1:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "memctl-1", "--name", "compose"]

  memctl-2:
    <<: *process
    command: ["brownout", "actor", "memctl-2", "--name", "compose"]
    volumes: ["memctl-2:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "memctl-2", "--name", "compose"]

  memctl-3:
    <<: *process
    command: ["brownout", "actor", "memctl-3", "--name", "compose"]
    volumes: ["memctl-3:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "memctl-3", "--name", "compose"]

  nvm-0:
    <<: *process
    command: ["brownout", "actor", "nvm-0", "--name", "compose"]
    volumes: ["nvm-0:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "nvm-0", "--name", "compose"]

  nvm-1:
    <<: *process
    command: ["brownout", "actor", "nvm-1", "--name", "compose"]
    volumes: ["nvm-1:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "nvm-1", "--name", "compose"]

  nvm-2:
    <<: *process
    command: ["brownout", "actor", "nvm-2", "--name", "compose"]
    volumes: ["nvm-2:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "nvm-2", "--name", "compose"]

  nvm-3:
    <<: *process
    command: ["brownout", "actor", "nvm-3", "--name", "compose"]
    volumes: ["nvm-3:/app/.brownout"]
    healthcheck:
      <<: *health
      test: ["CMD", "brownout", "health", "nvm-3", "--name", "compose"]

# No port is published, and nothing outside can reach the broker. So it needs no password.
networks:
  default:
    internal: true

volumes:
  nats: {}
  coordinator: {}
  core-0: {}
  core-1: {}
  core-2: {}
  core-3: {}
  core-4: {}
  core-5: {}
  cache-0: {}
  cache-1: {}
  cache-2: {}
  cache-3: {}
  memctl-0: {}
  memctl-1: {}
  memctl-2: {}
  memctl-3: {}
  nvm-0: {}
  nvm-1: {}
  nvm-2: {}
  nvm-3: {}
