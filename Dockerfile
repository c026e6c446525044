# docs/gateway.md says how to run this.
FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY . .
RUN python -m venv --without-pip /opt/wakeplan \
    && pip --python /opt/wakeplan/bin/python install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/wakeplan /opt/wakeplan
# A new volume takes its owner from the folder that it covers. /run/wakeplan is for ipc:// sockets.
RUN useradd --uid 9550 --user-group --home-dir /var/cache/wakeplan wakeplan \
    && install -d -o 9550 -g 9550 /var/lib/wakeplan /var/cache/wakeplan /run/wakeplan
# Like systemd's, this variable is only a default, which a configuration's `state` overrides.
ENV STATE_DIRECTORY=/var/lib/wakeplan
ENV NUMBA_CACHE_DIR=/var/cache/wakeplan
ENV PATH=/opt/wakeplan/bin:$PATH
USER 9550:9550
VOLUME ["/var/lib/wakeplan", "/var/cache/wakeplan"]
# HTTP needs no key. To move it, set WAKEPLAN_HTTP, which the daemon and this check both read.
HEALTHCHECK --interval=30s --timeout=15s --start-period=60s CMD ["python", "-c", "\
import http.client, os, sys; \
address = os.environ.get('WAKEPLAN_HTTP', '127.0.0.1:9550').replace('*', '127.0.0.1'); \
daemon = http.client.HTTPConnection(address, timeout=10); \
daemon.request('GET', '/healthz'); \
sys.exit(daemon.getresponse().status != 200)"]
ENTRYPOINT ["wakeplan"]
CMD ["run"]
