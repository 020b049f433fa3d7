# Backs a cluster up. Change the brokers and the store.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../../base/coordinator
  - ../../base/archiver
  - ../../base/group-offsets
configMapGenerator:
  - name: topickeep
    literals:
      - KAFKA_BROKERS=kafka:9092
      - TOPICKEEP_STORE=s3://my-bucket/kafka
      - TOPICKEEP_COORDINATOR=topickeep-coordinator:7070
      - LOG_FORMAT=json
