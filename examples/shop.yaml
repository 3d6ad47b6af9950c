# Two components from templates. All five pods are placed, each on a node of its own, or none is.
# `kubectl scale esvc shop --replicas 4` scales web.
apiVersion: scheduling.espp.dev/v1alpha1
kind: ElasticService
metadata:
  name: shop
spec:
  serviceClassName: gold
  scale:
    component: web
  components:
  - name: web
    replicas: 3
    minReplicas: 2
    maxReplicas: 6
    template:
      metadata:
        labels: {app: shop}
      spec:
        containers:
        - name: web
          image: nginx:1.28-alpine
          resources:
            requests: {cpu: 2, memory: 4Gi}
  - name: cache
    replicas: 2
    template:
      spec:
        containers:
        - name: cache
          image: memcached:1.6-alpine
          resources:
            requests: {cpu: 4, memory: 16Gi}
