apiVersion: apps/v1
kind: Deployment
metadata:
  name: topickeep-importer
spec:
  replicas: 1
  selector:
    matchLabels: { app.kubernetes.io/name: topickeep, app.kubernetes.io/component: importer }
  template:
    metadata:
      labels: { app.kubernetes.io/name: topickeep, app.kubernetes.io/component: importer }
      annotations:
        prometheus.io/scrape: 'true'
        prometheus.io/port: '8081'
        prometheus.io/path: /__/metrics
    spec:
      # Kubernetes would otherwise set TOPICKEEP_* variables for our Services.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: importer
          image: topickeep:0.1.0
          args: [serve, importer]
          envFrom:
            - configMapRef: { name: topickeep }
            # Its own options. In the shared map, TOPICKEEP_TOPIC_PREFIX would also rename a restore.
            - configMapRef: { name: topickeep-importer }
            - secretRef: { name: topickeep }
          env:
            - { name: TOPICKEEP_LISTEN, value: '0.0.0.0:7070' }
            - { name: METRICS_PORT, value: '8081' }
            - { name: TOPICKEEP_GRPC_CERT, value: /grpc/tls.crt }
            - { name: TOPICKEEP_GRPC_KEY, value: /grpc/tls.key }
            - { name: TOPICKEEP_GRPC_CA, value: /grpc/ca.crt }
            # Workers are called at their pod's address, and show the certificate of this name.
            - { name: TOPICKEEP_GRPC_SERVER_NAME, value: topickeep-coordinator }
          ports:
            - { name: grpc, containerPort: 7070 }
            - { name: http, containerPort: 8081 }
          livenessProbe:
            httpGet: { path: /__/live, port: http }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /__/ready, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 512Mi }
            limits: { memory: 512Mi }
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: grpc, mountPath: /grpc, readOnly: true }
      volumes:
        - name: grpc
          secret: { secretName: topickeep-grpc }
