# values.schema.json describes and checks every value.

mode: auto
replicas: 1
schedulerNames: []

image:
  repository: espp
  tag: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

classes:
  silver:
    default: true
    hourlyPrice: {cpu: 0.032, memory: 0.004, nvidia.com/gpu: 0.9, gpu.nvidia.com: 0.9}
    availability: 99
    credits:
    - {below: 99, percent: 10}
    migrationCost: 0.6
  gold:
    hourlyPrice: {cpu: 0.064, memory: 0.008, nvidia.com/gpu: 1.8, gpu.nvidia.com: 1.8}
    availability: 99.9
    credits:
    - {below: 99.9, percent: 10}
    - {below: 99, percent: 25}
    migrationCost: 0.7
  platinum:
    hourlyPrice: {cpu: 0.128, memory: 0.016, nvidia.com/gpu: 3.6, gpu.nvidia.com: 3.6}
    availability: 99.99
    credits:
    - {below: 99.99, percent: 10}
    - {below: 99.9, percent: 25}
    - {below: 99, percent: 100}
    migrationCost: 0.8
    preemptible: false

queues: {}

aggregateRoles: true

dashboard: local

extender:
  enabled: false
  tlsSecret: ''
  scheduler:
    enabled: false
    name: espp-kube-scheduler
    image: ''
    resources:
      requests: {cpu: 100m, memory: 256Mi}

telemetry:
  otlpEndpoint: ''
  serviceMonitor: false
  alertRules: false
  grafanaDashboard: false
  labels: {}

extraArgs: []
extraEnv: []
resources:
  requests: {cpu: 500m, memory: 512Mi}
  limits: {memory: 2Gi}
priorityClassName: system-cluster-critical
podAnnotations: {}
nodeName: ''
nodeSelector: {}
tolerations: []
affinity: {}
