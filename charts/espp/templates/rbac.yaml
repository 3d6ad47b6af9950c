apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "espp.metadata" . | nindent 2 }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "espp.fullname" . }}
  labels:
    {{- include "espp.labels" . | nindent 4 }}
rules:
- apiGroups: ['']
  resources: [namespaces, nodes, persistentvolumeclaims, persistentvolumes, pods, resourcequotas]
  verbs: [get, list, watch]
- apiGroups: [apps]
  resources: [deployments, replicasets, statefulsets]
  verbs: [get, list, watch]
- apiGroups: [batch]
  resources: [jobs]
  verbs: [get, list, watch]
- apiGroups: [scheduling.k8s.io]
  resources: [priorityclasses]
  verbs: [get, list, watch]
- apiGroups: [policy]
  resources: [poddisruptionbudgets]
  verbs: [get, list, watch]
- apiGroups: [storage.k8s.io]
  resources: [csidrivers, csinodes, csistoragecapacities, storageclasses]
  verbs: [get, list, watch]
- apiGroups: [scheduling.k8s.io, scheduling.x-k8s.io, scheduling.volcano.sh]
  resources: [podgroups]
  verbs: [get, list, watch]
- {apiGroups: [jobset.x-k8s.io], resources: [jobsets], verbs: [list, watch]}
- {apiGroups: [leaderworkerset.x-k8s.io], resources: [leaderworkersets], verbs: [list, watch]}
- {apiGroups: [ray.io], resources: [rayclusters], verbs: [list, watch]}
- {apiGroups: [kubeflow.org], resources: [mpijobs, pytorchjobs], verbs: [list, watch]}
- {apiGroups: [trainer.kubeflow.org], resources: [trainjobs], verbs: [list, watch]}
- {apiGroups: [batch.volcano.sh], resources: [jobs], verbs: [list, watch]}
- {apiGroups: [scheduling.volcano.sh], resources: [queues], verbs: [list, watch]}
- apiGroups: [kubevirt.io]
  resources: [virtualmachineinstancemigrations, virtualmachineinstances, virtualmachines]
  verbs: [get, list, watch]
- apiGroups: [resource.k8s.io]
  resources: [deviceclasses, resourceclaims, resourceclaimtemplates, resourceslices]
  verbs: [get, list, watch]
- apiGroups: [metrics.k8s.io]
  resources: [pods]
  verbs: [list]
- apiGroups: [scheduling.espp.dev]
  resources: [elasticservices, placementplans, serviceclasses, servicequeues]
  verbs: [get, list, watch]
- apiGroups: [scheduling.espp.dev]
  resources: [placementplans]
  verbs: [create, delete]
- apiGroups: [scheduling.espp.dev]
  resources: [placementplans/status]
  verbs: [patch]
{{- if ne .Values.mode "dry-run" }}
- apiGroups: [scheduling.espp.dev]
  resources: [elasticservices]
  verbs: [patch]
- apiGroups: [scheduling.espp.dev]
  resources: [elasticservices/status, servicequeues/status]
  verbs: [update]
- apiGroups: ['']
  resources: [pods]
  verbs: [create, delete, patch]
- apiGroups: ['']
  resources: [events, pods/binding, pods/eviction]
  verbs: [create]
- apiGroups: ['']
  resources: [persistentvolumeclaims, persistentvolumes, pods/status]
  verbs: [patch]
- apiGroups: [batch]
  resources: [jobs]
  verbs: [patch]
- apiGroups: [resource.k8s.io]
  resources: [resourceclaims]
  verbs: [create, delete, patch]
- apiGroups: [resource.k8s.io]
  resources: [resourceclaims/binding, resourceclaims/status]
  verbs: [patch]
- apiGroups: [scheduling.k8s.io, scheduling.x-k8s.io, scheduling.volcano.sh]
  resources: [podgroups/status]
  verbs: [patch]
# Volcano's PodGroups have no status subresource.
- apiGroups: [scheduling.volcano.sh]
  resources: [podgroups]
  verbs: [patch]
- apiGroups: [kubevirt.io]
  resources: [virtualmachineinstancemigrations]
  verbs: [create, delete]
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ include "espp.fullname" . }}
  labels:
    {{- include "espp.labels" . | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: {{ include "espp.fullname" . }}}
subjects:
- {kind: ServiceAccount, name: {{ include "espp.fullname" . }}, namespace: {{ .Release.Namespace | quote }}}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "espp.metadata" . | nindent 2 }}
rules:
# RBAC cannot limit create to one name.
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [espp]
  verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "espp.metadata" . | nindent 2 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "espp.fullname" . }}}
subjects:
- {kind: ServiceAccount, name: {{ include "espp.fullname" . }}, namespace: {{ .Release.Namespace | quote }}}
