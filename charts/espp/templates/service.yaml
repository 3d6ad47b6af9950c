apiVersion: v1
kind: Service
metadata:
  {{- include "espp.metadata" . | nindent 2 }}
spec:
  selector:
    {{- include "espp.selectorLabels" . | nindent 4 }}
  ports:
  - {name: http, port: 8080, targetPort: http}
