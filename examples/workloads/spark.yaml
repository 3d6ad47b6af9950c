# What the Spark operator makes. The driver starts only with room for three more cores of executors.
apiVersion: scheduling.volcano.sh/v1beta1
kind: PodGroup
metadata: {name: etl}
spec: {minMember: 1, minResources: {cpu: 4}}
---
apiVersion: v1
kind: Pod
metadata:
  name: etl-driver
  annotations: {scheduling.k8s.io/group-name: etl}
spec:
  schedulerName: espp
  restartPolicy: Never
  containers: [{name: driver, image: spark, resources: {requests: {cpu: 1}}}]
