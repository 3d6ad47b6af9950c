# On the nodes in cluster/ there is room for this or for render, and render is worth more.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: transcode
spec:
  serviceClassName: silver
  components:
  - name: worker
    replicas: 3
    template:
      spec:
        containers:
        - name: worker
          image: busybox:1.37
          command: [sleep, infinity]
          resources:
            requests: {cpu: 5, memory: 4Gi}
