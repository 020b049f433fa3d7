# Gives each workload the image of its own service. Those images have no `topickeep` command.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target: { name: topickeep-archiver, kind: StatefulSet }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-archiver:0.1.0' }
  - target: { name: topickeep-planner, kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-planner:0.1.0' }
  - target: { name: topickeep-restorer, kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-restorer:0.1.0' }
  - target: { name: topickeep-group-offsets, kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-group-offsets:0.1.0' }
  - target: { name: topickeep-exporter, kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-exporter:0.1.0' }
  - target: { name: topickeep-importer, kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-importer:0.1.0' }
  - target: { name: topickeep-coordinator, kind: Deployment }
    patch: |
      - { op: replace, path: /spec/template/spec/containers/0/image, value: 'topickeep-coordinator:0.1.0' }
