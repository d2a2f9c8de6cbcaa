# The service at http://127.0.0.1:8080, over Fuseki. Each image brings its own health check.
name: mms

services:
  # Fuseki asks for no password, so it has no published port, and a network that leads nowhere else.
  fuseki:
    build: deploy/fuseki
    environment:
      JAVA_OPTIONS: ${JAVA_OPTIONS:-}
    networks: [store]
    volumes:
      - fuseki-data:/data
    restart: unless-stopped

  mms:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    command: ["serve", "--host", "0.0.0.0", "--store", "http://fuseki:3030/mms"]
    environment:
      JWT_SECRET: ${JWT_SECRET:?set it to the output of openssl rand -hex 32}
    networks: [default, store]
    ports:
      # Tokens travel in the clear, so other machines should come through a proxy that has TLS.
      - "127.0.0.1:8080:8080"
    depends_on:
      fuseki:
        condition: service_healthy
    stop_grace_period: 130s
    restart: unless-stopped

networks:
  store:
    internal: true

volumes:
  fuseki-data:
