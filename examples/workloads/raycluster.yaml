# The head and two workers start together. The autoscaler's further workers are bound as they fit.
apiVersion: ray.io/v1
kind: RayCluster
metadata: {name: tuning}
spec:
  enableInTreeAutoscaling: true
  headGroupSpec:
    rayStartParams: {}
    template:
      spec:
        schedulerName: espp
        containers: [{name: head, image: rayproject/ray, resources: {requests: {cpu: 1}}}]
  workerGroupSpecs:
  - groupName: workers
    replicas: 3
    minReplicas: 2
    maxReplicas: 8
    rayStartParams: {}
    template:
      spec:
        schedulerName: espp
        containers: [{name: worker, image: rayproject/ray, resources: {requests: {cpu: 1}}}]
