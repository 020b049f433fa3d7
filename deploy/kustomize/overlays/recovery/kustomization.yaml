# Restores to a cluster, and writes nothing to the store. Change the brokers and the store.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base/coordinator
  - ../../base/planner
  - ../../base/restorer
  - ../../base/group-offsets
configMapGenerator:
  - name: topickeep
    literals:
      - KAFKA_BROKERS=kafka:9092
      - TOPICKEEP_STORE=s3://my-bucket/kafka
      - TOPICKEEP_COORDINATOR=topickeep-coordinator:7070
      - LOG_FORMAT=json
      - TOPICKEEP_SNAPSHOT_INTERVAL=0s
replicas:
  - { name: topickeep-restorer, count: 3 }
