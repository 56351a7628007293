# From the checkout's root: docker build -f deploy/Dockerfile -t partita:0.1.0 .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY . .
RUN cargo build --locked --release --bin rti-server --bin rti

FROM debian:bookworm-slim
RUN groupadd --gid 10001 partita \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin partita \
    && install --directory --owner 10001 --group 10001 --mode 0700 /var/lib/partita
COPY --from=build /source/target/release/rti-server /source/target/release/rti /usr/local/bin/
COPY deploy/rti.toml /etc/partita/rti.toml
ENV RTI_CONFIG=/etc/partita/rti.toml
USER 10001:10001
VOLUME /var/lib/partita
EXPOSE 15164 15165 15166 15166/udp 15167 15168
HEALTHCHECK --interval=10s --timeout=3s \
    CMD ["bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/15168 && printf 'GET /healthz HTTP/1.0\\r\\n\\r\\n' >&3 && grep -q '^ok' <&3"]
ENTRYPOINT ["rti-server"]
