# Each of the two groups is a gang of a leader and one worker.
apiVersion: leaderworkerset.x-k8s.io/v1
kind: LeaderWorkerSet
metadata: {name: inference}
spec:
  replicas: 2
  leaderWorkerTemplate:
    size: 2
    workerTemplate:
      spec:
        schedulerName: espp
        containers: [{name: main, image: nginx, resources: {requests: {cpu: 1}}}]
