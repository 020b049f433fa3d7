# A playground: Kafka, an S3 server, the five services and a trace viewer at http://localhost:16686.
# Its credentials are public and its gRPC is open, so it publishes ports on loopback only.
name: topickeep

x-environment: &environment
  KAFKA_BROKERS: kafka:19092
  TOPICKEEP_STORE: s3://backup/kafka
  AWS_ENDPOINT_URL: http://s3:80
  AWS_ACCESS_KEY_ID: playground
  AWS_SECRET_ACCESS_KEY: playground
  AWS_EC2_METADATA_DISABLED: 'true'
  TOPICKEEP_LISTEN: 0.0.0.0:7070
  TOPICKEEP_INSECURE: 'true'
  METRICS_PORT: '8081'
  OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
  OTEL_METRICS_EXPORTER: none

x-service: &service
  image: topickeep
  build: { context: .., dockerfile: deploy/Dockerfile }
  environment: *environment
  read_only: true
  mem_limit: 512m
  restart: unless-stopped
  depends_on: [kafka, s3]
  healthcheck:
    test:
      [
        CMD,
        node,
        -e,
        "fetch('http://127.0.0.1:8081/__/ready').then((r) => process.exit(r.ok ? 0 : 1))",
      ]
    interval: 10s

services:
  kafka:
    image: apache/kafka:4.3.1
    ports: ['127.0.0.1:9092:9092']
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://:9092,INNER://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://localhost:9092,INNER://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INNER:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INNER
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1

  s3:
    image: andrewgaul/s3proxy
    environment:
      S3PROXY_IDENTITY: playground
      S3PROXY_CREDENTIAL: playground
    # Each folder in /data is a bucket.
    volumes: ['bucket:/data/backup']

  jaeger:
    image: jaegertracing/jaeger
    ports: ['127.0.0.1:16686:16686']

  coordinator:
    <<: *service
    command: [serve, coordinator]
    ports: ['127.0.0.1:7070:7070']

  archiver:
    <<: *service
    command: [serve, archiver, --coordinator, 'coordinator:7070']
    volumes: ['spool:/data']

  planner:
    <<: *service
    command: [serve, planner, --coordinator, 'coordinator:7070']

  restorer:
    <<: *service
    command: [serve, restorer, --coordinator, 'coordinator:7070']

  group-offsets:
    <<: *service
    command: [serve, group-offsets, --coordinator, 'coordinator:7070']

  # `--profile import` adds these two. Each table that you create in the database feeds a topic.
  postgres:
    profiles: [import]
    image: postgres:18
    ports: ['127.0.0.1:5432:5432']
    environment: { POSTGRES_PASSWORD: playground }

  importer:
    <<: *service
    profiles: [import]
    depends_on: [kafka, postgres]
    command: [serve, importer, --coordinator, 'coordinator:7070']
    environment:
      <<: *environment
      TOPICKEEP_FROM: postgres://postgres@postgres/postgres
      TOPICKEEP_FROM_PASSWORD: playground
      TOPICKEEP_INCREMENTING_COLUMN: id
      TOPICKEEP_TOPIC_PREFIX: db.

volumes:
  bucket:
  spool:
