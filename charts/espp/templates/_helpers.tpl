{{/* Leaves room for the suffixes that templates add. */}}
{{- define "espp.fullname" -}}
{{- ternary .Release.Name (printf "%s-espp" .Release.Name) (contains "espp" .Release.Name) | trunc 50 | trimSuffix "-" -}}
{{- end -}}

{{- define "espp.selectorLabels" -}}
app.kubernetes.io/name: espp
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "espp.labels" -}}
{{ include "espp.selectorLabels" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end -}}

{{/* The metadata of a namespaced object that is named after the release. */}}
{{- define "espp.metadata" -}}
name: {{ include "espp.fullname" . }}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "espp.labels" . | nindent 2 }}
{{- end -}}

{{- define "espp.containerSecurityContext" -}}
allowPrivilegeEscalation: false
readOnlyRootFilesystem: true
capabilities:
  drop: [ALL]
{{- end -}}
