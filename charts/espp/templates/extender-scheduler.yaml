{{- if .Values.extender.scheduler.enabled }}
{{- if not .Values.extender.enabled }}
{{- fail "extender.scheduler.enabled needs extender.enabled" }}
{{- end }}
{{- $name := printf "%s-scheduler" (include "espp.fullname" .) }}
{{- $labels := include "espp.labels" . | fromYaml | merge (dict "app.kubernetes.io/name" "espp-scheduler") }}
{{- $metadata := dict "name" $name "namespace" .Release.Namespace "labels" $labels | toYaml | nindent 2 }}
{{- $account := dict "kind" "ServiceAccount" "name" $name "namespace" .Release.Namespace | list | toJson }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- $metadata }}
{{- range $role := list "kube-scheduler" "volume-scheduler" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: {{ $name }}:{{ $role }}
  labels: {{- toYaml $labels | nindent 4 }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: ClusterRole, name: 'system:{{ $role }}'}
subjects: {{ $account }}
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: {{- $metadata }}
rules:
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ $name }}]
  verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: {{- $metadata }}
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }}}
subjects: {{ $account }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- $metadata }}
data:
  scheduler.yaml: |
    {{- include "espp.schedulerConfiguration" . | nindent 4 }}
---
apiVersion: apps/v1
kind: Deployment
metadata: {{- $metadata }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels: {{- pick $labels "app.kubernetes.io/name" "app.kubernetes.io/instance" | toYaml | nindent 6 }}
  template:
    metadata:
      labels: {{- toYaml $labels | nindent 8 }}
      annotations:
        checksum/configuration: {{ include "espp.schedulerConfiguration" . | sha256sum }}
    spec:
      serviceAccountName: {{ $name }}
      securityContext:
        runAsNonRoot: true
        runAsUser: 65534
        seccompProfile: {type: RuntimeDefault}
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeSelector" "tolerations" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      containers:
      - name: kube-scheduler
        image: {{ .Values.extender.scheduler.image | default (printf "registry.k8s.io/kube-scheduler:%s" (regexFind "^v[0-9.]+" .Capabilities.KubeVersion.Version)) | quote }}
        command: [kube-scheduler, --config=/etc/espp/config/scheduler.yaml, --authentication-skip-lookup]
        livenessProbe:
          httpGet: {path: /healthz, port: 10259, scheme: HTTPS}
          initialDelaySeconds: 15
          timeoutSeconds: 5
        resources: {{- toYaml .Values.extender.scheduler.resources | nindent 10 }}
        securityContext: {{- include "espp.containerSecurityContext" . | nindent 10 }}
        volumeMounts:
        - {name: configuration, mountPath: /etc/espp/config, readOnly: true}
        - {name: extender-tls, mountPath: /etc/espp/tls, readOnly: true}
      volumes:
      - name: configuration
        configMap: {name: {{ $name }}}
      - {{ include "espp.extenderVolume" . | indent 8 | trim }}
{{- end }}
