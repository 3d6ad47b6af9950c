# All four pods start together, and so do the next four.
apiVersion: batch/v1
kind: Job
metadata:
  name: sweep
  annotations: {espp.dev/gang: 'true'}
spec:
  parallelism: 4
  completions: 8
  template:
    spec:
      schedulerName: espp
      restartPolicy: Never
      containers: [{name: main, image: busybox, resources: {requests: {cpu: 1}}}]
