# All three replicas run, or none does.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: shards
  annotations: {espp.dev/gang: 'true'}
spec:
  replicas: 3
  selector: {matchLabels: {app: shards}}
  template:
    metadata: {labels: {app: shards}}
    spec:
      schedulerName: espp
      containers: [{name: main, image: nginx, resources: {requests: {cpu: 1}}}]
