# Batch work at the lowest price. It runs in the room that the others leave.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: render
spec:
  serviceClassName: silver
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
