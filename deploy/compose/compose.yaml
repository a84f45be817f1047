# Two nodes behind HAProxy. Put three values into .env beside this file, each from "openssl rand -hex 32":
#   SECRET, DATABASE_PASSWORD, ADMIN_PASSWORD
# Then: docker compose up --build
name: realmkeep

x-node: &node
  build: {context: ../.., dockerfile: deploy/Dockerfile}
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s
  depends_on:
    postgres: {condition: service_healthy}

x-settings: &settings
  REALMKEEP_DATABASE_URL: postgres://realmkeep:${DATABASE_PASSWORD:?}@postgres/realmkeep
  REALMKEEP_REDIS_URL: redis://redis:6379
  REALMKEEP_SECRET: ${SECRET:?}
  REALMKEEP_ADMIN_PASSWORD: ${ADMIN_PASSWORD:?}
  REALMKEEP_METRICS_LISTEN: ":9090"
  REALMKEEP_TRUSTED_PROXIES: 172.30.80.10

services:
  node1:
    <<: *node
    environment: {<<: *settings, REALMKEEP_NODE_NAME: node1}
  node2:
    <<: *node
    environment: {<<: *settings, REALMKEEP_NODE_NAME: node2}

  haproxy:
    image: haproxy:lts
    restart: unless-stopped
    ports: ["127.0.0.1:5080:5080"]
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    depends_on: [node1, node2]
    networks:
      default: {ipv4_address: 172.30.80.10}

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment: {POSTGRES_USER: realmkeep, POSTGRES_PASSWORD: "${DATABASE_PASSWORD:?}"}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -h, 127.0.0.1, -U, realmkeep], interval: 2s, retries: 30}

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

  prometheus:
    image: prom/prometheus
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro

networks:
  default:
    ipam:
      config: [{subnet: 172.30.80.0/24, ip_range: 172.30.80.128/25}]

volumes:
  database:
