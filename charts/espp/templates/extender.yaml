{{- if .Values.extender.enabled }}
{{- $name := printf "%s-extender" (include "espp.fullname" .) }}
{{- $host := printf "%s.%s.svc" $name .Release.Namespace }}
apiVersion: v1
kind: Service
metadata:
  {{- include "espp.metadata" . | fromYaml | merge (dict "name" $name) | toYaml | nindent 2 }}
spec:
  selector:
    {{- include "espp.selectorLabels" . | nindent 4 }}
    {{- if ne .Values.mode "dry-run" }}
    # Only the leader answers for the pods of a service.
    espp.dev/leader: 'true'
    {{- end }}
  ports:
  - {name: https, port: 443, targetPort: extender}
{{- if not .Values.extender.tlsSecret }}
---
# One certificate serves both ends. Its authority signs nothing else, and its key is not kept.
apiVersion: v1
kind: Secret
metadata:
  {{- include "espp.metadata" . | fromYaml | merge (dict "name" $name) | toYaml | nindent 2 }}
type: kubernetes.io/tls
data:
  {{- with (lookup "v1" "Secret" .Release.Namespace $name).data }}
  {{- toYaml . | nindent 2 }}
  {{- else }}
  {{- $authority := genCA (printf "%s-ca" $name) 3650 }}
  {{- $certificate := genSignedCert $name nil (list $host) 3650 $authority }}
  ca.crt: {{ b64enc $authority.Cert }}
  tls.crt: {{ b64enc $certificate.Cert }}
  tls.key: {{ b64enc $certificate.Key }}
  {{- end }}
{{- end }}
{{- end }}
