# The master and three workers start together.
apiVersion: kubeflow.org/v1
kind: PyTorchJob
metadata: {name: finetune}
spec:
  pytorchReplicaSpecs:
    Master:
      template:
        spec:
          schedulerName: espp
          containers: [{name: pytorch, image: pytorch/pytorch, resources: {requests: {cpu: 1}}}]
    Worker:
      replicas: 3
      template:
        spec:
          schedulerName: espp
          containers: [{name: pytorch, image: pytorch/pytorch, resources: {requests: {cpu: 1}}}]
