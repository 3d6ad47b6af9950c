# The first pod starts only with room for the two that follow it.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: quorum
  annotations: {espp.dev/gang: 'true'}
spec:
  replicas: 3
  serviceName: quorum
  selector: {matchLabels: {app: quorum}}
  template:
    metadata: {labels: {app: quorum}}
    spec:
      schedulerName: espp
      containers: [{name: main, image: nginx, resources: {requests: {cpu: 1}}}]
