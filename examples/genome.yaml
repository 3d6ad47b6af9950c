# Only two of the nodes in cluster/ are large enough. So this waits, holds nothing, and says why.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: genome
spec:
  serviceClassName: silver
  components:
  - name: worker
    replicas: 5
    template:
      spec:
        containers:
        - name: worker
          image: busybox:1.37
          command: [sleep, infinity]
          resources:
            requests: {cpu: 12, memory: 24Gi}
