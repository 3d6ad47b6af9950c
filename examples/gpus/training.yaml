# Four workers with one large GPU each, all in one rack.
apiVersion: resource.k8s.io/v1
kind: ResourceClaimTemplate
metadata: {name: large-gpu}
spec:
  spec:
    devices:
      requests:
      - name: gpu
        exactly:
          deviceClassName: gpu.nvidia.com
          selectors:
          - cel: {expression: "device.capacity['gpu.nvidia.com'].memory.isGreaterThan(quantity('40Gi'))"}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: finetune
  annotations: {espp.dev/required-topology: example.com/rack}
spec:
  parallelism: 4
  completions: 4
  template:
    spec:
      schedulerName: espp
      restartPolicy: Never
      resourceClaims: [{name: gpu, resourceClaimTemplateName: large-gpu}]
      containers:
      - name: worker
        image: busybox
        resources: {requests: {cpu: 1}, claims: [{name: gpu}]}
