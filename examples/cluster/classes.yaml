# The classes that the chart installs, for use without it.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceClass
metadata:
  name: silver
spec:
  default: true
  hourlyPrice: {cpu: 0.032, memory: 0.004, nvidia.com/gpu: 0.9, gpu.nvidia.com: 0.9}
  availability: 99
  credits:
  - {below: 99, percent: 10}
  migrationCost: 0.6
---
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceClass
metadata:
  name: gold
spec:
  hourlyPrice: {cpu: 0.064, memory: 0.008, nvidia.com/gpu: 1.8, gpu.nvidia.com: 1.8}
  availability: 99.9
  credits:
  - {below: 99.9, percent: 10}
  - {below: 99, percent: 25}
  migrationCost: 0.7
---
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceClass
metadata:
  name: platinum
spec:
  hourlyPrice: {cpu: 0.128, memory: 0.016, nvidia.com/gpu: 3.6, gpu.nvidia.com: 3.6}
  availability: 99.99
  credits:
  - {below: 99.99, percent: 10}
  - {below: 99.9, percent: 25}
  - {below: 99, percent: 100}
  migrationCost: 0.8
  preemptible: false
