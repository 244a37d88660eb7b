# From the top of the repository: docker build -f deploy/Dockerfile -t borewatch .
FROM python:3.13-slim AS build

# "[kafka]" for a bridge or a worker.
ARG EXTRAS=""
COPY . /src
RUN python -m venv /opt/borewatch \
    && /opt/borewatch/bin/pip install --no-cache-dir "/src${EXTRAS}"

# For a generic processor, or a machine unlike the builder would have to compile them again.
RUN PATH="/opt/borewatch/bin:$PATH" NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/opt/borewatch/kernels \
    sh /src/deploy/compile-kernels.sh \
    && install -m 755 /src/deploy/entrypoint.sh /opt/borewatch/bin/entrypoint

FROM python:3.13-slim

RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin borewatch \
    && install -d -o borewatch -g borewatch /var/lib/borewatch
COPY --from=build /opt/borewatch /opt/borewatch
ENV PATH="/opt/borewatch/bin:$PATH" NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR=/tmp/kernels

USER 10001
WORKDIR /var/lib/borewatch
VOLUME /var/lib/borewatch
EXPOSE 8080
HEALTHCHECK --interval=30s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1:8080'); c.request('GET', '/healthz'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["entrypoint"]
CMD ["run", "/etc/borewatch/plant.toml"]
