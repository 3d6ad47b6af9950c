# The driver starts only with room for the workers, which are made once it is ready.
apiVersion: jobset.x-k8s.io/v1alpha2
kind: JobSet
metadata: {name: pretrain}
spec:
  replicatedJobs:
  - name: driver
    template:
      spec:
        template:
          spec:
            schedulerName: espp
            containers: [{name: main, image: busybox, resources: {requests: {cpu: 1}}}]
  - name: workers
    dependsOn: [{name: driver, status: Ready}]
    template:
      spec:
        parallelism: 3
        completions: 3
        template:
          spec:
            schedulerName: espp
            containers: [{name: main, image: busybox, resources: {requests: {cpu: 1}}}]
