{{- define "espp.monitoringMetadata" -}}
{{ include "espp.metadata" . }}
  {{- with .Values.telemetry.labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{- if .Values.telemetry.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "espp.monitoringMetadata" . | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "espp.selectorLabels" . | nindent 6 }}
  endpoints:
  - {port: http, path: /metrics}
{{- end }}

{{- if .Values.telemetry.alertRules }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "espp.monitoringMetadata" . | nindent 2 }}
spec:
  {{- .Files.Get "files/alerts.yaml" | nindent 2 }}
{{- end }}

{{- if .Values.telemetry.grafanaDashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "espp.monitoringMetadata" . | nindent 2 }}
    grafana_dashboard: '1'
data:
  espp.json: |
    {{- .Files.Get "files/grafana.json" | nindent 4 }}
{{- end }}
