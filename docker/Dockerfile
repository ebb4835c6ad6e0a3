# Build from the repository's root: docker build -f docker/Dockerfile .
FROM python:3.11-slim AS build
COPY pyproject.toml constraints.txt README.md LICENSE /src/
COPY riskvol /src/riskvol
COPY migrations /src/migrations
RUN python -m venv /opt/riskvol \
 && /opt/riskvol/bin/pip install --no-cache-dir --constraint /src/constraints.txt '/src[yahoo]'

FROM python:3.11-slim
COPY --from=build /opt/riskvol /opt/riskvol
ENV PATH=/opt/riskvol/bin:$PATH \
    RISKVOL_CACHE_DIR=/var/cache/riskvol
RUN useradd --create-home --uid 10001 riskvol \
 && install --directory --owner riskvol /var/cache/riskvol
USER riskvol
WORKDIR /home/riskvol
# The cache stays writable: on another kind of processor the kernels are compiled again, once.
RUN riskvol compile
EXPOSE 9464
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
  CMD ["python", "-c", "import urllib.request as u; u.build_opener(u.ProxyHandler({})).open('http://127.0.0.1:9464/healthz', timeout=5)"]
ENTRYPOINT ["riskvol"]
CMD ["daemon", "--host", "0.0.0.0", "--port", "9464"]
