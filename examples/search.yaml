# A Deployment keeps its pods. It names the scheduler, and a selector makes the pods a set.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: search
spec:
  serviceClassName: gold
  components:
  - name: index
    replicas: 3
    selector:
      matchLabels: {app: search}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: search
spec:
  replicas: 3
  selector:
    matchLabels: {app: search}
  template:
    metadata:
      labels: {app: search}
    spec:
      schedulerName: espp
      containers:
      - name: index
        image: nginx:1.28-alpine
        resources:
          requests: {cpu: 2, memory: 12Gi}
