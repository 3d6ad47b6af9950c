apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: servicequeues.scheduling.espp.dev
spec:
  group: scheduling.espp.dev
  scope: Cluster
  names:
    kind: ServiceQueue
    listKind: ServiceQueueList
    plural: servicequeues
    singular: servicequeue
    categories: [espp]
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - {name: Parent, type: string, jsonPath: .spec.parent}
    - {name: Used, type: string, jsonPath: .status.summary.used}
    - {name: Guarantee, type: string, jsonPath: .status.summary.guarantee}
    - {name: Borrowed, type: string, jsonPath: .status.summary.borrowed}
    - {name: Waiting, type: integer, jsonPath: .status.waitingSets}
    - {name: Valid, type: string, jsonPath: '.status.conditions[?(@.type=="Valid")].status'}
    - {name: Age, type: date, jsonPath: .metadata.creationTimestamp}
    - {name: Limit, type: string, priority: 1, jsonPath: .status.summary.limit}
    - {name: Weight, type: number, priority: 1, jsonPath: .spec.weight}
    - {name: Scaled, type: string, priority: 1, jsonPath: '.status.conditions[?(@.type=="GuaranteeScaled")].status'}
    schema:
      openAPIV3Schema:
        type: object
        description: A team's part of the cluster. It is cluster-scoped, so the provider sets guarantees and tenants cannot.
        required: [spec]
        properties:
          apiVersion: {type: string}
          kind: {type: string}
          metadata: {type: object}
          spec:
            type: object
            description: Who belongs to the queue, and what they may use.
            properties:
              namespaceSelector:
                type: object
                description: The namespaces whose sets belong to this queue. If empty, all do. If absent, none does, and the queue is only a parent.
                x-kubernetes-map-type: atomic
                properties:
                  matchLabels:
                    type: object
                    description: Labels that a namespace must have, with these values.
                    maxProperties: 64
                    additionalProperties: {type: string, maxLength: 63}
                  matchExpressions:
                    type: array
                    description: Requirements that a namespace's labels must all meet.
                    maxItems: 64
                    items:
                      type: object
                      required: [key, operator]
                      x-kubernetes-validations:
                      - rule: (self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)
                        message: In and NotIn need values; Exists and DoesNotExist take none
                      properties:
                        key: {type: string, description: The label's key., minLength: 1, maxLength: 317}
                        operator:
                          type: string
                          description: How the label relates to `values`.
                          enum: [In, NotIn, Exists, DoesNotExist]
                        values:
                          type: array
                          description: Needed for `In` and `NotIn`, and absent otherwise.
                          items: {type: string, maxLength: 63}
              parent:
                type: string
                description: The queue above this one, whose guarantee and limit cover this one's use too.
                maxLength: 253
              guarantee:
                type: object
                description: "By resource name, what the queue's sets get at any price, as in `{cpu: 200, nvidia.com/gpu: 16}`. What they leave unused is lent."
                maxProperties: 64
                additionalProperties: &quantity
                  x-kubernetes-int-or-string: true
                  minimum: 0
                  maxLength: 32
                  pattern: '^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$'
              limit:
                type: object
                description: By resource name, the most that the queue's sets may request together. A resource that is not named has no limit.
                maxProperties: 64
                additionalProperties: *quantity
              weight:
                type: number
                description: Its share beside its siblings, between equal prices and where guarantees are scaled.
                default: 1
                minimum: 0.001
                maximum: 1000000
          status:
            type: object
            description: Where the queue stands. Amounts and counts include its descendants.
            properties:
              observedGeneration: {type: integer, format: int64, description: The generation of the spec that this describes.}
              used: {type: object, description: What its bound pods request., additionalProperties: *quantity}
              guarantee: {type: object, description: The guarantee in force., additionalProperties: *quantity}
              borrowed:
                type: object
                description: What it uses beyond its guarantee, of the resources that this names. A queue with no guarantee borrows all that it uses.
                additionalProperties: *quantity
              waitingSets: {type: integer, description: How many of its sets have less than they demand.}
              recentShare: {type: number, description: 'Its dominant share of the cluster from 0 to 1, averaged over the time before `ledger.asOf`.'}
              summary:
                type: object
                description: The amounts as text, for `kubectl get`.
                properties:
                  used: {type: string, description: 'The use of the resources that the spec names, or else of all.'}
                  guarantee: {type: string, description: The guarantee in force.}
                  limit: {type: string, description: The limit.}
                  borrowed: {type: string, description: What it borrows.}
              conditions:
                type: array
                description: Whether the spec has no fault (`Valid`), and whether the guarantee in force is less than the spec's (`GuaranteeScaled`).
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys: [type]
                items:
                  type: object
                  required: [type, status]
                  properties:
                    type: {type: string, description: Which condition this is.}
                    status: {type: string, description: Whether it holds., enum: ['True', 'False', Unknown]}
                    reason: {type: string, description: 'The cause, as one word for programs.'}
                    message: {type: string, description: 'The cause, as a sentence for people.'}
                    observedGeneration: {type: integer, format: int64, description: The generation of the spec that it describes.}
                    lastTransitionTime: {type: string, format: date-time, description: When `status` last changed.}
              ledger:
                type: object
                description: What the queue's own namespaces have borrowed, as of `asOf`. Later figures follow from `borrowing`.
                properties:
                  asOf: {type: string, format: date-time, description: The moment that the figures describe.}
                  borrowing:
                    type: array
                    description: What each namespace borrows since then, in cores, GiB or devices.
                    items: &loan
                      type: object
                      properties:
                        namespace: {type: string, description: The borrower.}
                        resource: {type: string, description: The resource's name.}
                        amount: {type: number, description: How much.}
                  months:
                    type: array
                    description: The last 13 calendar months in UTC, newest first.
                    items:
                      type: object
                      properties:
                        start: {type: string, format: date-time, description: When the month began.}
                        hours:
                          type: array
                          description: What each namespace borrowed in it, in hours of a core, GiB or device.
                          items: *loan
