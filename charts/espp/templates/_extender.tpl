{{- define "espp.extenderVolume" -}}
name: extender-tls
secret:
  secretName: {{ .Values.extender.tlsSecret | default (printf "%s-extender" (include "espp.fullname" .)) | quote }}
{{- end -}}

{{- define "espp.schedulerConfiguration" -}}
apiVersion: kubescheduler.config.k8s.io/v1
kind: KubeSchedulerConfiguration
leaderElection:
  resourceNamespace: {{ .Release.Namespace | quote }}
  resourceName: {{ include "espp.fullname" . }}-scheduler
# A sample of the nodes could leave out the planned one.
percentageOfNodesToScore: 100
# A held pod that is woken waits out its backoff first.
podMaxBackoffSeconds: 2
profiles:
- schedulerName: {{ .Values.extender.scheduler.name | quote }}
extenders:
- urlPrefix: https://{{ include "espp.fullname" . }}-extender.{{ .Release.Namespace }}.svc
  filterVerb: filter
  preemptVerb: preempt
  {{- if ne .Values.mode "dry-run" }}
  bindVerb: bind
  {{- end }}
  nodeCacheCapable: true
  enableHTTPS: true
  tlsConfig:
    caFile: /etc/espp/tls/ca.crt
    certFile: /etc/espp/tls/tls.crt
    keyFile: /etc/espp/tls/tls.key
{{- end -}}
