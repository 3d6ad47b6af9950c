# Two teams under one department. Either may use what the other leaves idle, up to the department's limit.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceQueue
metadata: {name: science}
spec:
  limit: {cpu: 96}
---
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceQueue
metadata: {name: research}
spec:
  parent: science
  namespaceSelector: {matchLabels: {team: research}}
  guarantee: {cpu: 24}
  weight: 2
---
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceQueue
metadata: {name: analytics}
spec:
  parent: science
  namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: default}}
  guarantee: {cpu: 16}
