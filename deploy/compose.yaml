# A server and Prometheus. docs/deploy.md says how to make the users first.
services:
  rti:
    image: partita:0.1.0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      RTI_LOG_FORMAT: json
    # Remove "127.0.0.1:" from those that other machines should reach.
    ports:
      - "127.0.0.1:15164:15164"
      - "127.0.0.1:15165:15165"
      - "127.0.0.1:15166:15166"
      - "127.0.0.1:15166:15166/udp"
      - "127.0.0.1:15167:15167"
      - "127.0.0.1:15168:15168"
    volumes:
      - ./rti.toml:/etc/partita/rti.toml:ro
      - rti-data:/var/lib/partita
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 60s

  prometheus:
    image: prom/prometheus:v3.5.0
    depends_on: [rti]
    ports:
      - "127.0.0.1:9090:9090"
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./prometheus-token:/etc/prometheus/prometheus-token:ro
      - prometheus-data:/prometheus
    restart: unless-stopped

volumes:
  rti-data:
  prometheus-data:
