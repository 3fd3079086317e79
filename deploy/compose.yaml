# One machine, with every port on loopback. docs/deploy.md says how to make the three secrets.
name: slotwise

services:
  kafka:
    image: apache/kafka:4.2.2  # Before you raise it, read "Broker versions" in docs/kafka.md.
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: OUTSIDE://:9092,INSIDE://:19092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: OUTSIDE://127.0.0.1:9092,INSIDE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: OUTSIDE:PLAINTEXT,INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  slotwise:
    image: slotwise:0.1.0
    build: {context: .., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    command:
      - run
      - /etc/slotwise/ct.yaml
      - /etc/slotwise/mri.yaml
      - /etc/slotwise/pet.yaml
      - /etc/slotwise/proton.yaml
    environment:
      SLOTWISE_KAFKA: kafka:19092
      SLOTWISE_CLOCK: ${SLOTWISE_CLOCK:-wall}
      SLOTWISE_KEEP_DAYS: ${SLOTWISE_KEEP_DAYS:-400}
      SLOTWISE_OPERATOR_TOKEN: ${SLOTWISE_OPERATOR_TOKEN:?see docs/deploy.md}
      SLOTWISE_VIEWER_TOKEN: ${SLOTWISE_VIEWER_TOKEN:?see docs/deploy.md}
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["../agent/examples:/etc/slotwise:ro"]
    read_only: true
    tmpfs: [/tmp]
    init: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 30s
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:8080/readyz")
      interval: 10s
      timeout: 5s
      start_period: 60s

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    secrets: [slotwise-viewer-token]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?see docs/deploy.md}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    depends_on: [prometheus]

secrets:
  slotwise-viewer-token: {environment: SLOTWISE_VIEWER_TOKEN}

volumes:
  kafka:
  prometheus:
  grafana:
