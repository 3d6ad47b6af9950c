# What a GPU driver publishes: two racks of two nodes, each with two GPUs.
apiVersion: resource.k8s.io/v1
kind: DeviceClass
metadata: {name: gpu.nvidia.com}
spec:
  selectors:
  - cel: {expression: "device.driver == 'gpu.nvidia.com'"}
---
apiVersion: v1
kind: Node
metadata: {name: a-1, labels: {example.com/rack: a}}
status: {allocatable: {cpu: 32, memory: 256Gi, pods: 110}}
---
apiVersion: resource.k8s.io/v1
kind: ResourceSlice
metadata: {name: a-1}
spec:
  driver: gpu.nvidia.com
  nodeName: a-1
  pool: {name: a-1, generation: 1, resourceSliceCount: 1}
  devices:
  - {name: gpu-0, capacity: {memory: {value: 24Gi}}}
  - {name: gpu-1, capacity: {memory: {value: 24Gi}}}
---
apiVersion: v1
kind: Node
metadata: {name: a-2, labels: {example.com/rack: a}}
status: {allocatable: {cpu: 32, memory: 256Gi, pods: 110}}
---
apiVersion: resource.k8s.io/v1
kind: ResourceSlice
metadata: {name: a-2}
spec:
  driver: gpu.nvidia.com
  nodeName: a-2
  pool: {name: a-2, generation: 1, resourceSliceCount: 1}
  devices:
  - {name: gpu-0, capacity: {memory: {value: 24Gi}}}
  - {name: gpu-1, capacity: {memory: {value: 24Gi}}}
---
apiVersion: v1
kind: Node
metadata: {name: b-1, labels: {example.com/rack: b}}
status: {allocatable: {cpu: 32, memory: 256Gi, pods: 110}}
---
apiVersion: resource.k8s.io/v1
kind: ResourceSlice
metadata: {name: b-1}
spec:
  driver: gpu.nvidia.com
  nodeName: b-1
  pool: {name: b-1, generation: 1, resourceSliceCount: 1}
  devices:
  - {name: gpu-0, capacity: {memory: {value: 80Gi}}}
  - {name: gpu-1, capacity: {memory: {value: 80Gi}}}
---
apiVersion: v1
kind: Node
metadata: {name: b-2, labels: {example.com/rack: b}}
status: {allocatable: {cpu: 32, memory: 256Gi, pods: 110}}
---
apiVersion: resource.k8s.io/v1
kind: ResourceSlice
metadata: {name: b-2}
spec:
  driver: gpu.nvidia.com
  nodeName: b-2
  pool: {name: b-2, generation: 1, resourceSliceCount: 1}
  devices:
  - {name: gpu-0, capacity: {memory: {value: 80Gi}}}
  - {name: gpu-1, capacity: {memory: {value: 80Gi}}}
