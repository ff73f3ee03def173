# A broker and any number of workers on a private network. ./up starts them.
version: "3.8"

x-tilegp: &tilegp
  image: ${TILEGP_IMAGE:-tilegp}
  environment:
    TILEGP_TOKEN: ${TILEGP_TOKEN:?run ./up, which makes a token}

services:
  broker:
    <<: *tilegp
    command: [broker, --listen, "0.0.0.0:4222", --store, /state]
    volumes: ["state:/state"]
    restart: unless-stopped

  worker:
    <<: *tilegp
    command: [worker, --nats, "nats://broker:4222", --threads, "${TILEGP_THREADS:-1}"]
    stop_grace_period: 10m # SIGTERM drains it
    restart: unless-stopped

  # docker compose run --rm -u "$(id -u)" -v "$PWD:/data" driver fit data.csv --nats broker
  driver:
    <<: *tilegp
    profiles: [driver]
    working_dir: /data

networks:
  default:
    internal: true

volumes:
  state:
