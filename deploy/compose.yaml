# Fieldlog, PostgreSQL, Redis and nginx on one Docker host. See docs/deployment.md.
name: fieldlog

x-fieldlog: &fieldlog
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  volumes: ["data:/var/lib/fieldlog"]
  environment:
    DATABASE_URL: postgres://fieldlog:${POSTGRES_PASSWORD:?}@postgres/fieldlog
    REDIS_URL: redis://redis:6379/0
    FIELDLOG_HOSTS: ${FIELDLOG_HOST:?}
    FIELDLOG_BEHIND_TLS_PROXY: "1"
    FIELDLOG_PUBLIC_URL: https://${FIELDLOG_HOST:?}
    FIELDLOG_MAIL_URL: ${FIELDLOG_MAIL_URL:-}
    FIELDLOG_MAIL_FROM: ${FIELDLOG_MAIL_FROM:-}
    FIELDLOG_USGS_API_KEY: ${FIELDLOG_USGS_API_KEY:-}

services:
  web:
    <<: *fieldlog
    command: [serve, --no-worker, --host, 0.0.0.0] # Publish no port: only the proxy may reach it.
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_started}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/healthz")
      interval: 10s
      start_period: 10m

  worker:
    <<: *fieldlog
    command: [worker]
    depends_on:
      web: {condition: service_healthy}

  proxy:
    image: nginx:stable
    restart: unless-stopped
    ports: ["80:80", "443:443"]
    # With a variable, nginx asks Docker for web's address again, which a restart can change.
    command:
      - sh
      - -c
      - >-
        sed 's|proxy_pass .*|resolver 127.0.0.11 valid=5s; set $$web web:8000; proxy_pass http://$$web;|'
        /etc/fieldlog/nginx.conf > /etc/nginx/conf.d/default.conf
        && exec nginx -g 'daemon off;'
    volumes:
      - ./nginx.conf:/etc/fieldlog/nginx.conf:ro
      - /etc/fieldlog/tls:/etc/fieldlog/tls:ro

  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 1g
    environment:
      POSTGRES_USER: fieldlog
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, fieldlog]
      interval: 5s
      retries: 60

  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, ""]

volumes:
  data:
  postgres:
