apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: serviceclasses.scheduling.espp.dev
spec:
  group: scheduling.espp.dev
  scope: Cluster
  names:
    kind: ServiceClass
    listKind: ServiceClassList
    plural: serviceclasses
    singular: serviceclass
    categories: [espp]
  versions:
  - name: v1alpha1
    served: true
    storage: true
    additionalPrinterColumns:
    - {name: Default, type: boolean, jsonPath: .spec.default}
    - {name: Per core, type: string, jsonPath: .spec.hourlyPrice.cpu}
    - {name: Per GiB, type: string, jsonPath: .spec.hourlyPrice.memory}
    - {name: Availability, type: string, jsonPath: .spec.availability}
    - {name: Preemptible, type: boolean, jsonPath: .spec.preemptible}
    - {name: Age, type: date, jsonPath: .metadata.creationTimestamp}
    - {name: Period, type: string, priority: 1, jsonPath: .spec.billingPeriod}
    - {name: Migration cost, type: string, priority: 1, jsonPath: .spec.migrationCost}
    schema:
      openAPIV3Schema:
        type: object
        description: A price and an SLO that services choose by name. It is cluster-scoped, so the provider sets prices and tenants cannot.
        required: [spec]
        properties:
          apiVersion: {type: string}
          kind: {type: string}
          metadata: {type: object}
          spec:
            type: object
            description: The terms of the class.
            required: [hourlyPrice]
            properties:
              hourlyPrice:
                type: object
                description: By resource name, the price of one core, GiB or device for an hour; 0 or more. A DeviceClass's name prices the devices claimed through it. A resource that is not named is free.
                minProperties: 1
                maxProperties: 64
                # A CRD has no type for "number or string", and int-or-string refuses 0.064. So these fields have no
                # type: `minimum` checks numbers, `pattern` checks strings, and `not` refuses what is neither, since
                # only such a value can meet its impossible limits.
                additionalProperties:
                  x-kubernetes-preserve-unknown-fields: true
                  not: &neitherNumberNorString {minimum: 1, maximum: 0, minLength: 1, maxLength: 0}
                  minimum: 0
                  maximum: 1000000000
                  maxLength: 32
                  pattern: '^([0-9]{1,9}(\.[0-9]+)?|\.[0-9]+|1000000000)([eE]-[0-9]{1,2})?$'
              availability:
                description: The SLO, as the percentage of each billing period for which the demanded set is placed. If absent, there is no SLO and no credit.
                x-kubernetes-preserve-unknown-fields: true
                not: *neitherNumberNorString
                minimum: 0
                maximum: 100
                maxLength: 32
                pattern: &percent '^(100(\.0+)?|[0-9]{1,2}(\.[0-9]+)?)$'
              billingPeriod:
                type: string
                description: '`Monthly`, the calendar month in UTC, or a duration of at least `1m` such as `24h`, counted from the Unix epoch.'
                default: Monthly
                maxLength: 32
                pattern: '^(Monthly|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$'
                x-kubernetes-validations:
                # CEL's durations have no days.
                - rule: "self.matches('^([0-9.]+(ms|s|m|h))+$') ? duration(self) >= duration('1m') : self.matches('^[^0-9]|[1-9]')"
                  message: a billing period lasts at least 1m
              credits:
                type: array
                description: What a breach costs the provider. Of the steps that apply, the largest credit is owed. If absent, a breach costs nothing.
                maxItems: 16
                items:
                  type: object
                  required: [below, percent]
                  properties:
                    below:
                      description: The step applies when the period's availability is under this percentage.
                      x-kubernetes-preserve-unknown-fields: true
                      not: *neitherNumberNorString
                      minimum: 0
                      maximum: 100
                      maxLength: 32
                      pattern: *percent
                    percent:
                      description: The percentage of the period's fees that is owed back.
                      x-kubernetes-preserve-unknown-fields: true
                      not: *neitherNumberNorString
                      minimum: 0
                      maximum: 100
                      maxLength: 32
                      pattern: *percent
              migrationCost:
                description: α, the share of a running pod's value that is lost by moving it. Raise it for fewer moves.
                default: '0.1'
                x-kubernetes-preserve-unknown-fields: true
                not: *neitherNumberNorString
                minimum: 0
                maximum: 1
                maxLength: 32
                pattern: '^(1(\.0+)?|0|0?\.[0-9]+)$'
              preemptible:
                type: boolean
                description: Whether a running set of this class may be evicted for a more valuable one.
                default: true
              evictLocalStorage:
                type: boolean
                description: Whether its pods may be evicted and moved although they have an on-disk `emptyDir`, a host path or a local volume.
                default: false
              default:
                type: boolean
                description: Whether this class serves sets that name none. Of several defaults, the first by name does.
                default: false
              priorityClassNames:
                type: array
                description: This class serves the sets that name none and have one of these PriorityClasses. Of several such classes that allow the namespace, the first by name does.
                maxItems: 64
                items: {type: string, minLength: 1, maxLength: 253}
              namespaceSelector:
                type: object
                description: The namespaces that may use this class. If absent or empty, all may.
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
              namespaceLimits:
                type: object
                description: "By resource name, the most that one namespace's sets of this class may request together, as in `{cpu: 64, memory: 256Gi}`. A resource that is not named has no limit."
                maxProperties: 64
                additionalProperties:
                  x-kubernetes-int-or-string: true
                  minimum: 0
                  maxLength: 32
                  pattern: '^([0-9]+(\.[0-9]*)?|\.[0-9]+)([KMGTPE]i|[numkMGTPE]|[eE][-+]?[0-9]+)?$'
