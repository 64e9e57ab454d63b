# See docs/site/deploying.md. Settings go in a file named .env beside this one.

x-service: &service
  restart: unless-stopped
  stop_grace_period: 30s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates, so that the log cannot fill the disk

# Each of these migrates the database as it starts, one at a time.
x-smoltweb: &smoltweb
  <<: *service
  build: .
  init: true
  env_file:
    - path: .env
      required: false
  environment:
    SMOLTWEB_HOME: /data
    SMOLTWEB_URL: ${SMOLTWEB_URL:-http://127.0.0.1:${SMOLTWEB_PORT:-8000}}
    # A proxy on the host arrives from Docker's gateway, whose address varies. Safe while the port is on loopback.
    SMOLTWEB_PROXY: ${SMOLTWEB_PROXY:-*}
    DATABASE_URL: postgres://smoltweb@postgres:5432/smoltweb
    # Outside the URL, so that it may hold any character.
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?put a password of your own in .env, as docs/site/deploying.md shows}
    REDIS_URL: redis://redis:6379/0
  volumes: ["data:/data"]
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

x-checking: &checking
  interval: 30s
  timeout: 20s
  retries: 3
  start_period: 10m # an upgrade may migrate a large table

x-worker: &worker
  <<: *smoltweb
  healthcheck:
    <<: *checking
    test: [CMD, smoltweb, workers, --check]

services:
  web:
    <<: *smoltweb
    command: [smoltweb, serve, --no-workers, --host, 0.0.0.0, --port, "8000"]
    ports: ["127.0.0.1:${SMOLTWEB_PORT:-8000}:8000"]
    healthcheck:
      <<: *checking
      test:
        - CMD
        - python
        - -c
        # Not urllib, which would follow any http_proxy that Docker hands to its containers.
        - >-
          import http.client, sys;
          web = http.client.HTTPConnection('127.0.0.1:8000');
          web.request('GET', '/healthz');
          sys.exit(web.getresponse().status != 200)

  uploads:
    <<: *worker
    command: [smoltweb, worker, --queue, uploads]

  fits:
    <<: *worker
    command: [smoltweb, worker, --queue, fits]

  postgres:
    <<: *service
    image: postgres:17-trixie # another major version cannot open the volume
    user: postgres
    shm_size: 256mb
    environment:
      POSTGRES_USER: smoltweb
      POSTGRES_DB: smoltweb
      POSTGRES_PASSWORD: *password
      POSTGRES_INITDB_ARGS: --data-checksums
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checking
      interval: 5s
      # Over TCP: while it sets up a new volume, a passing server answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, smoltweb]

  redis:
    <<: *service
    image: redis:8
    user: redis
    command: [redis-server, --save, ""] # the jobs themselves are in the database
    healthcheck:
      <<: *checking
      interval: 5s
      test: [CMD, redis-cli, -e, -p, "6379", ping]

volumes:
  data:
  postgres:
