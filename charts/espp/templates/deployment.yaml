apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "espp.metadata" . | nindent 2 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels:
      {{- include "espp.selectorLabels" . | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "espp.labels" . | nindent 8 }}
      {{- with .Values.podAnnotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: {{ include "espp.fullname" . }}
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      {{- range $field := list "imagePullSecrets" "priorityClassName" "nodeName" "nodeSelector" "tolerations" "affinity" }}
      {{- with get $.Values $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
      - maxSkew: 1
        topologyKey: kubernetes.io/hostname
        whenUnsatisfiable: ScheduleAnyway
        labelSelector:
          matchLabels:
            {{- include "espp.selectorLabels" . | nindent 12 }}
      containers:
      - name: espp
        image: {{ printf "%s:%s" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
        imagePullPolicy: {{ .Values.image.pullPolicy }}
        args:
        - run
        - --urls=http://*:8080
        - --mode={{ .Values.mode }}
        - --dashboard={{ .Values.dashboard }}
        {{- range .Values.schedulerNames }}
        - --scheduler-name={{ . }}
        {{- end }}
        {{- if .Values.extender.enabled }}
        - --extender-url=https://*:8443
        - --extender-tls=/etc/espp/tls
        - --extender-pod={{ .Release.Namespace }}/$(POD_NAME)
        {{- end }}
        {{- range .Values.extraArgs }}
        - {{ quote . }}
        {{- end }}
        env:
        # The runtime's debugger socket would need a writable /tmp.
        - {name: DOTNET_EnableDiagnostics, value: '0'}
        {{- with .Values.telemetry.otlpEndpoint }}
        - {name: OTEL_EXPORTER_OTLP_ENDPOINT, value: {{ quote . }}}
        {{- end }}
        {{- if .Values.extender.enabled }}
        - {name: POD_NAME, valueFrom: {fieldRef: {fieldPath: metadata.name}}}
        {{- end }}
        {{- with .Values.extraEnv }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
        ports:
        - {name: http, containerPort: 8080}
        {{- if .Values.extender.enabled }}
        - {name: extender, containerPort: 8443}
        {{- end }}
        # A solve keeps every core busy, so the probes are patient.
        startupProbe:
          httpGet: {path: /healthz, port: http}
          periodSeconds: 2
          failureThreshold: 60
        livenessProbe:
          httpGet: {path: /healthz, port: http}
          timeoutSeconds: 5
          failureThreshold: 6
        readinessProbe:
          httpGet: {path: /readyz, port: http}
          timeoutSeconds: 5
        resources:
          {{- toYaml .Values.resources | nindent 10 }}
        securityContext:
          {{- include "espp.containerSecurityContext" . | nindent 10 }}
      {{- if .Values.extender.enabled }}
        volumeMounts:
        - {name: extender-tls, mountPath: /etc/espp/tls, readOnly: true}
      volumes:
      - {{ include "espp.extenderVolume" . | indent 8 | trim }}
      {{- end }}
{{- if gt (int .Values.replicas) 1 }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "espp.metadata" . | nindent 2 }}
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      {{- include "espp.selectorLabels" . | nindent 6 }}
{{- end }}
