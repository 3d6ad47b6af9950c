groups:
- name: espp
  rules:
  - alert: EsppNoLeader
    expr: absent(espp_leader == 1)
    for: 5m
    labels: {severity: critical}
    annotations:
      summary: No replica leads, so no pod is being placed.
  - alert: EsppFaults
    expr: sum(increase(espp_log_records_total{level="Error"}[15m])) > 0
    labels: {severity: warning}
    annotations:
      summary: The operator logged an unexpected fault.
  - alert: EsppKeepsWarning
    expr: sum(rate(espp_log_records_total{level="Warning"}[5m])) > 0
    for: 30m
    labels: {severity: warning}
    annotations:
      summary: The operator keeps logging warnings, as when a watch or a write is refused.
  - alert: EsppPlansFailing
    expr: sum(increase(espp_plans_total{phase="Failed"}[30m])) > 5
    labels: {severity: warning}
    annotations:
      summary: More than five plans failed in half an hour.
  - alert: EsppSetsDegraded
    expr: sum by (class) (espp_sets{phase="Degraded"}) > 0
    for: 15m
    labels: {severity: warning}
    annotations:
      summary: Sets of this class have run with fewer pods than they demand for 15 minutes.
  - alert: EsppSloAtRisk
    expr: sum by (class) (espp_services_at_risk) > 0
    for: 5m
    labels: {severity: warning}
    annotations:
      summary: Services of this class have little or no error budget left.
  - alert: EsppPlanAwaitsApproval
    expr: sum(espp_plans_open{phase="AwaitingApproval"}) > 0
    for: 5m
    labels: {severity: info}
    annotations:
      summary: A plan waits for approval, and expires without it.
