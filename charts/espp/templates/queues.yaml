{{- range $name, $spec := .Values.queues }}
{{- if kindIs "map" $spec }}
---
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceQueue
metadata:
  name: {{ $name | quote }}
  labels:
    {{- include "espp.labels" $ | nindent 4 }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
{{- end }}
