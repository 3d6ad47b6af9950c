# Elasticity: four pods in office hours, and more whenever they are busy.
# Where the whole demand does not fit, any size from two up will do.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: reports
spec:
  serviceClassName: gold
  placement:
    partialLevels: true
  components:
  - name: worker
    replicas: 2
    minReplicas: 2
    maxReplicas: 6
    elasticity:
      schedules:
      - {cron: 0 8 * * MON-FRI, timeZone: Europe/Berlin, duration: 10h, replicas: 4}
      utilization: {resource: cpu, targetPercent: 70}
      scaleDownCooldown: 10m
    template:
      spec:
        containers:
        - name: worker
          image: busybox:1.37
          command: [sleep, infinity]
          resources:
            requests: {cpu: 250m, memory: 512Mi}
