# Volcano's controller makes a PodGroup, and the pods once ESPP has moved that to Inqueue.
apiVersion: batch.volcano.sh/v1alpha1
kind: Job
metadata: {name: ranking}
spec:
  schedulerName: espp
  minAvailable: 4
  tasks:
  - name: server
    replicas: 1
    template:
      spec:
        restartPolicy: Never
        containers: [{name: main, image: busybox, resources: {requests: {cpu: 1}}}]
  - name: worker
    replicas: 3
    template:
      spec:
        restartPolicy: Never
        containers: [{name: main, image: busybox, resources: {requests: {cpu: 1}}}]
