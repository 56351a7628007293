# Three nodes on three NATS servers, behind one address. docs/cluster.md says how to make the users first.
x-nats: &nats
  image: nats:2.15
  command: [--config, /etc/nats/nats.conf]
  restart: unless-stopped

x-node: &node
  image: partita:0.1.0
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  depends_on: [nats1, nats2, nats3]
  environment:
    RTI_CLUSTER: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222
    RTI_LOG_FORMAT: json
  volumes:
    - ./rti.toml:/etc/partita/rti.toml:ro
  read_only: true
  cap_drop: [ALL]
  restart: unless-stopped
  stop_grace_period: 60s

# NATS has no credentials here, so it publishes no port.
services:
  nats1:
    <<: *nats
    environment: { SERVER_NAME: nats1 }
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats1-data:/data"]
  nats2:
    <<: *nats
    environment: { SERVER_NAME: nats2 }
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats2-data:/data"]
  nats3:
    <<: *nats
    environment: { SERVER_NAME: nats3 }
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats3-data:/data"]

  rti1: *node
  rti2: *node
  rti3: *node

  front:
    image: haproxy:3.2
    depends_on: [rti1, rti2, rti3]
    # Remove "127.0.0.1:" from those that other machines should reach. QUIC does not pass through.
    ports:
      - "127.0.0.1:15164-15168:15164-15168"
    volumes:
      - ./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro
    restart: unless-stopped

volumes:
  nats1-data:
  nats2-data:
  nats3-data:
