# The workers start only with room for the launcher, which is made once they are ready.
apiVersion: kubeflow.org/v2beta1
kind: MPIJob
metadata: {name: solver}
spec:
  launcherCreationPolicy: WaitForWorkersReady
  mpiReplicaSpecs:
    Launcher:
      replicas: 1
      template:
        spec:
          schedulerName: espp
          containers: [{name: launcher, image: mpioperator/mpi-pi, resources: {requests: {cpu: 1}}}]
    Worker:
      replicas: 3
      template:
        spec:
          schedulerName: espp
          containers: [{name: worker, image: mpioperator/mpi-pi, resources: {requests: {cpu: 1}}}]
