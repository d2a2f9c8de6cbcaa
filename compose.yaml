# The service at http://127.0.0.1:8080, over Fuseki. Each image brings its own health check.
name: mms

services:
  fuseki:
    build: deploy/fuseki
    environment:
      JAVA_OPTIONS: ${JAVA_OPTIONS:-}
    ports:
      # Fuseki asks for no password, so it must not be published beyond loopback.
      - "127.0.0.1:3030:3030"
    volumes:
      - fuseki-data:/data
    restart: unless-stopped

  mms:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: ["serve", "--store", "http://127.0.0.1:3030/mms"]
    # In local mode the service listens on loopback only, which a published port cannot reach.
    network_mode: host
    depends_on:
      fuseki:
        condition: service_healthy
    restart: unless-stopped

volumes:
  fuseki-data:
