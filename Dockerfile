FROM python:3.11-slim-trixie AS build
WORKDIR /source
COPY . .
# Wheels only: the image has no compiler, and fits need none.
RUN python -m venv /opt/smoltweb \
    && /opt/smoltweb/bin/pip install --no-cache-dir --only-binary :all: --constraint requirements.txt .

FROM python:3.11-slim-trixie
# pg_dump must be no older than the server in docker-compose.yml.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/*
# A new volume takes the owner and mode of the folder that it covers. The number must outlast the image.
RUN useradd --uid 10001 --user-group --create-home smoltweb \
    && install --directory --owner smoltweb --group smoltweb --mode 700 /data /backups
COPY --from=build /opt/smoltweb /opt/smoltweb
ENV PATH=/opt/smoltweb/bin:$PATH SMOLTWEB_HOME=/data PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/smoltweb
VOLUME /data
EXPOSE 8000
CMD ["smoltweb", "serve", "--host", "0.0.0.0"]
