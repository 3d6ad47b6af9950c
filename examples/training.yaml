# GPU workers that stay in one zone and are never moved.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: training
spec:
  serviceClassName: platinum
  placement:
    collocation: {topologyKey: topology.kubernetes.io/zone}
    migration: Never
  components:
  - name: worker
    replicas: 2
    template:
      spec:
        containers:
        - name: worker
          image: busybox:1.37
          command: [sleep, infinity]
          resources:
            limits: {cpu: 8, memory: 32Gi, nvidia.com/gpu: 2}
