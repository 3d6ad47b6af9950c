{{- range $name, $spec := .Values.classes }}
{{- if $spec }}
---
apiVersion: scheduling.espp.dev/v1alpha1
kind: ServiceClass
metadata:
  name: {{ $name | quote }}
  labels:
    {{- include "espp.labels" $ | nindent 4 }}
spec:
  {{- toYaml $spec | nindent 2 }}
{{- end }}
{{- end }}
