{{- if .Values.aggregateRoles }}
{{- range $role, $verbs := dict "view" (list "get" "list" "watch") "edit" (list "create" "update" "patch" "delete" "deletecollection") }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: {{ include "espp.fullname" $ }}-{{ $role }}
  labels:
    {{- include "espp.labels" $ | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-{{ $role }}: 'true'
rules:
# Never the status: it holds the ledger, which decides a service's priority.
- apiGroups: [scheduling.espp.dev]
  resources: [elasticservices, elasticservices/scale]
  verbs: {{ toJson $verbs }}
{{- end }}
{{- end }}
