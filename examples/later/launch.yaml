# Apply this once the cluster is full: it displaces the cheapest set that makes enough room.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: launch
spec:
  serviceClassName: platinum
  components:
  - name: worker
    replicas: 4
    template:
      spec:
        containers:
        - name: worker
          image: busybox:1.37
          command: [sleep, infinity]
          resources:
            requests: {cpu: 4, memory: 8Gi}
