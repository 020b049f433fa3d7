# all-in-one: one pod that backs up and can restore.
# services: a workload for each service, to scale them apart. It needs `grpc` and `secret`.
# recovery: the services that restore, with no archiver. It writes nothing to the store.
mode: all-in-one

# Bootstrap brokers, as a list or as one text with commas. In a recovery, those of the new cluster.
brokers: []
# The archive, such as s3://my-bucket/kafka.
store: ''

# Any other options, by flag and without the dashes. They go into a ConfigMap, so secrets are refused.
#   topics-regex: '^shop\.'
#   command-config: /secrets/kafka-client/client.properties
options: {}

# The name of a Secret whose keys become variables, such as TOPICKEEP_SASL_PASSWORD,
# AWS_SECRET_ACCESS_KEY and TOPICKEEP_GRPC_TOKEN.
secret: ''
# Names of Secrets. Each is mounted at /secrets/NAME.
secretFiles: []

grpc:
  # The name of a Secret with tls.crt, tls.key and ca.crt. Without it, gRPC stays on the pod's loopback.
  tlsSecret: ''
  # The name in that certificate. The default is the coordinator's Service, RELEASE-topickeep-coordinator.
  serverName: ''

image:
  # No image is published: build deploy/Dockerfile, and push it to your registry.
  repository: topickeep
  # The default is the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent
  pullSecrets: []
  # Runs each service from REPOSITORY-SERVICE. The check job and all-in-one still need REPOSITORY.
  perService: false

# Each archiver's volume. Keep it above the option spool-limit, which is 2 GiB by default.
spool:
  size: 3Gi
  storageClass: ''

# Adds the planner and the restorers to the mode `services`, so that it can also restore.
restores: false

# Each workload also takes `options` of its own, which win over those above.
allInOne:
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { memory: 1Gi }
coordinator:
  resources:
    requests: { cpu: 50m, memory: 512Mi }
    limits: { memory: 512Mi }
archiver:
  replicas: 1
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    limits: { memory: 512Mi }
groupOffsets:
  resources:
    requests: { cpu: 50m, memory: 512Mi }
    limits: { memory: 512Mi }
planner:
  resources:
    requests: { cpu: 50m, memory: 512Mi }
    limits: { memory: 512Mi }
restorer:
  replicas: 3
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    limits: { memory: 512Mi }
exporter:
  enabled: false
  # Where the exporter writes, such as s3://my-bucket/lake. It is not the archive.
  lake: ''
  # In place of the lake, a system that takes records, such as elasticsearch+https://search:9200.
  to: ''
  replicas: 1
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { memory: 1Gi }
importer:
  enabled: false
  # The database, such as postgres://reader@db/shop. Its password is TOPICKEEP_FROM_PASSWORD in `secret`.
  from: ''
  replicas: 1
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    limits: { memory: 512Mi }

# A CronJob that runs `topickeep check`, and fails if the archive does not cover the cluster.
# A recovery has none.
check:
  enabled: true
  schedule: '*/10 * * * *'
  # Keep it above the option max-file-age, which is 10m by default.
  maxAge: 15m
  deadlineSeconds: 240
  resources:
    requests: { cpu: 50m, memory: 512Mi }
    limits: { memory: 512Mi }

# The status page. It listens on the pod's loopback, for `kubectl port-forward`.
ui:
  enabled: false
  port: 8080
  # Puts it on the coordinator's Service. It needs `grpc` and `secret`, whose TLS and tokens it takes.
  expose: false

# These two need the Prometheus operator. `labels` are those by which your Prometheus selects them.
podMonitor:
  enabled: false
  labels: {}
alerts:
  enabled: false
  labels: {}
  # Names of alerts to leave out, for example to write them with other thresholds.
  skip: []

serviceAccount:
  create: true
  # The default is the release's full name if one is created, and the namespace's own if not.
  name: ''
  annotations: {}

# What the objects' names start with. The default is RELEASE-topickeep.
fullnameOverride: ''

# These go to every pod, in Kubernetes' own form.
env: []
volumes: []
volumeMounts: []
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  fsGroup: 1000
  fsGroupChangePolicy: OnRootMismatch
  seccompProfile: { type: RuntimeDefault }
