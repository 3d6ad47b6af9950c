# A lone pod is a set of one. Without the annotation it gets the default class.
apiVersion: v1
kind: Pod
metadata:
  name: toolbox
  annotations:
    espp.dev/service-class: gold
spec:
  schedulerName: espp
  containers:
  - name: shell
    image: busybox:1.37
    command: [sleep, infinity]
    resources:
      requests: {cpu: 250m, memory: 256Mi}
