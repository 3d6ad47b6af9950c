apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: elasticservices.scheduling.espp.dev
spec:
  group: scheduling.espp.dev
  scope: Namespaced
  names:
    kind: ElasticService
    listKind: ElasticServiceList
    plural: elasticservices
    singular: elasticservice
    shortNames: [esvc]
    categories: [espp]
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
      scale:
        specReplicasPath: .spec.scale.replicas
        statusReplicasPath: .status.replicas
        labelSelectorPath: .status.selector
    additionalPrinterColumns:
    - {name: Class, type: string, jsonPath: .spec.serviceClassName}
    - {name: Phase, type: string, jsonPath: .status.phase}
    - {name: Pods, type: string, jsonPath: .status.pods}
    - {name: Reason, type: string, jsonPath: '.status.conditions[?(@.type=="Placed")].reason'}
    - {name: Age, type: date, jsonPath: .metadata.creationTimestamp}
    - {name: SLO at risk, type: string, priority: 1, jsonPath: '.status.conditions[?(@.type=="SloAtRisk")].status'}
    - {name: Message, type: string, priority: 1, jsonPath: '.status.conditions[?(@.type=="Placed")].message'}
    schema:
      openAPIV3Schema:
        type: object
        description: A set of pods or VMs that is placed whole or not at all. Its name is a label value, so it has at most 63 characters.
        required: [spec]
        properties:
          apiVersion: {type: string}
          kind: {type: string}
          metadata:
            type: object
            properties:
              name: {type: string, maxLength: 63}
          spec:
            type: object
            description: What the service needs.
            required: [components]
            x-kubernetes-validations:
            - rule: '!has(self.scale.component) || self.components.exists(c, c.name == self.scale.component)'
              message: scale.component must be the name of a component
            properties:
              serviceClassName:
                type: string
                description: The ServiceClass that gives the price and the SLO. If absent, the default class, or a built-in price where there is none.
                minLength: 1
                maxLength: 253
              components:
                type: array
                description: The groups of like pods that make up the set. Each has a template or a selector, never both.
                minItems: 1
                maxItems: 64
                x-kubernetes-list-type: map
                x-kubernetes-list-map-keys: [name]
                items:
                  type: object
                  required: [name]
                  x-kubernetes-validations:
                  - rule: has(self.template) != has(self.selector)
                    message: a component needs exactly one of template and selector
                  - rule: '!has(self.minReplicas) || self.minReplicas <= self.replicas'
                    message: minReplicas must not exceed replicas
                  - rule: '!has(self.maxReplicas) || self.replicas <= self.maxReplicas'
                    message: replicas must not exceed maxReplicas
                  - rule: '!has(self.elasticity) || has(self.template)'
                    message: elasticity needs a template; the owner of selected pods scales them
                  - rule: '!has(self.elasticity) || !has(self.elasticity.utilization) || has(self.maxReplicas)'
                    message: elasticity.utilization needs maxReplicas
                  properties:
                    name:
                      type: string
                      description: A DNS label, unique in the service.
                      maxLength: 63
                      pattern: '^[a-z0-9]([-a-z0-9]*[a-z0-9])?$'
                    replicas:
                      type: integer
                      format: int32
                      description: How many pods the set needs, unless an elasticity rule, the scale subresource or their owner asks for another number.
                      default: 1
                      minimum: 0
                      maximum: 10000
                    minReplicas:
                      type: integer
                      format: int32
                      description: The fewest pods that scaling may ask for, and the smallest size that `partialLevels` accepts. At most `replicas`. If absent, the component has no partial level.
                      minimum: 0
                      maximum: 10000
                    maxReplicas:
                      type: integer
                      format: int32
                      description: The most pods that scaling may ask for. At least `replicas`. If absent, there is no ceiling. A selector component with this or `minReplicas` follows its owner's count within them.
                      minimum: 0
                      maximum: 10000
                    template:
                      type: object
                      description: A pod template, with `metadata` and `spec` as in a Deployment. The operator owns these pods.
                      x-kubernetes-preserve-unknown-fields: true
                    selector:
                      type: object
                      description: "Selects pods in this namespace that a Deployment, Job, VM or the like owns. They need `schedulerName: espp`, or a scheduler that calls the extender. It may not be empty."
                      x-kubernetes-map-type: atomic
                      x-kubernetes-validations:
                      - rule: has(self.matchLabels) && size(self.matchLabels) > 0 || has(self.matchExpressions) && size(self.matchExpressions) > 0
                        message: an empty selector would claim every pod in the namespace
                      properties:
                        matchLabels:
                          type: object
                          description: Labels that a pod must have, with these values.
                          maxProperties: 64
                          additionalProperties: {type: string, maxLength: 63}
                        matchExpressions:
                          type: array
                          description: Requirements that a pod's labels must all meet.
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
                    collocation:
                      type: object
                      description: Keeps this component's pods close together, within the set's own domain if it has one.
                      properties: &collocation
                        topologyKey:
                          type: string
                          description: The required level, as a node label. All the pods share one of its values, or wait.
                          maxLength: 317
                          pattern: &labelKey '^([a-z0-9]([-a-z0-9.]*[a-z0-9])?/)?[A-Za-z0-9]([-A-Za-z0-9_.]*[A-Za-z0-9])?$'
                        preferredKeys:
                          type: array
                          description: The preferred levels, narrowest first. The pods take the narrowest domain that holds them, or else the fewest domains.
                          maxItems: 16
                          items: {type: string, maxLength: 317, pattern: *labelKey}
                    elasticity:
                      type: object
                      description: Rules that change the number of pods demanded, within `minReplicas` and `maxReplicas`. Needs a template. If absent, the demand is `replicas`.
                      properties:
                        schedules:
                          type: array
                          description: Recurring windows with a demand of their own. Of several open windows, the largest demand holds.
                          maxItems: 32
                          items:
                            type: object
                            required: [cron, duration, replicas]
                            properties:
                              cron:
                                type: string
                                description: When the window opens, as a five-field cron expression such as `0 8 * * MON-FRI`.
                                maxLength: 256
                                pattern: '^\s*(@[a-zA-Z_]+|\S+(\s+\S+){4})\s*$'
                              timeZone:
                                type: string
                                description: The IANA time zone of `cron`, such as `Europe/Berlin`.
                                default: UTC
                                minLength: 1
                                maxLength: 64
                              duration:
                                type: string
                                description: How long the window stays open, as a duration above zero such as `10h`.
                                maxLength: 32
                                pattern: &duration '^([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+$'
                                x-kubernetes-validations:
                                - rule: self.matches('[1-9]')
                                  message: a window must last longer than zero
                              replicas:
                                type: integer
                                format: int32
                                description: The pods demanded while the window is open.
                                minimum: 0
                                maximum: 10000
                        utilization:
                          type: object
                          description: Scales to hold the pods' mean use near a target, as read from metrics.k8s.io. Needs `maxReplicas`. If absent, use is ignored.
                          required: [targetPercent]
                          properties:
                            resource:
                              type: string
                              description: The resource whose use is measured.
                              default: cpu
                              enum: [cpu, memory]
                            targetPercent:
                              type: integer
                              format: int32
                              description: The use to aim for, as a percentage of the pods' requests.
                              minimum: 1
                              maximum: 1000
                        scaleUpCooldown:
                          type: string
                          description: How long after a change of demand the rules may raise it.
                          default: 1m
                          maxLength: 32
                          pattern: *duration
                        scaleDownCooldown:
                          type: string
                          description: How long after a change of demand the rules may lower it.
                          default: 5m
                          maxLength: 32
                          pattern: *duration
              placement:
                type: object
                description: Rules over the set as a whole. Each pod's own constraints hold as well.
                default: {}
                properties:
                  antiCollocation:
                    type: object
                    description: Spreads the set. If absent, each pod gets a node of its own.
                    default: {}
                    properties:
                      topologyKey:
                        type: string
                        description: The node label whose values are the domains.
                        default: kubernetes.io/hostname
                        maxLength: 317
                        pattern: *labelKey
                      maxPerDomain:
                        type: integer
                        format: int32
                        description: The most pods of the set, of all components together, in one domain. 0 turns anti-collocation off.
                        default: 1
                        minimum: 0
                  collocation:
                    type: object
                    description: Keeps the whole set close together, such as in one zone or rack. If absent, the set may span domains.
                    properties: *collocation
                  migration:
                    type: string
                    description: Whether running pods may be moved to other nodes to make room.
                    default: Allowed
                    enum: [Allowed, Never]
                  partialLevels:
                    type: boolean
                    description: Accept any size from each component's `minReplicas` up to its demand, where the whole demand does not fit.
                    default: false
              scale:
                type: object
                description: What `kubectl scale`, a HorizontalPodAutoscaler or KEDA drives. In a manifest, set only `component`.
                default: {}
                properties:
                  component:
                    type: string
                    description: The name of the component that is scaled. If absent, the first.
                    maxLength: 63
                  replicas:
                    type: integer
                    format: int32
                    description: The scale subresource's count. The operator copies the component's demand here. Of this and its `replicas`, the later change holds. The default means nothing until `copiedFrom` is set.
                    default: 0
                    minimum: 0
                    maximum: 10000
                  copiedFrom:
                    type: string
                    description: Written by the operator. What it last copied, as in `web=3`, or `web=3,3,6` while elasticity demands 6 in place of 3.
                    maxLength: 80
          status:
            type: object
            description: Written by the operator, and only when its meaning changes.
            properties:
              phase:
                type: string
                description: '`Placed` while the demanded set is bound, `Degraded` while only part of it is, and `Pending` while it holds nothing.'
                enum: [Pending, Placed, Degraded]
              observedGeneration: {type: integer, format: int64, description: The generation of the spec that this status describes.}
              pods: {type: string, description: 'Bound pods of those demanded, as in `3/5`.'}
              replicas: {type: integer, format: int32, description: 'Bound pods of the scaled component, for the scale subresource.'}
              selector: {type: string, description: "Selects the scaled component's pods, for the scale subresource."}
              components:
                type: array
                description: The counts of each component.
                items:
                  type: object
                  required: [name]
                  properties:
                    name: {type: string, description: The component's name.}
                    demanded: {type: integer, format: int32, description: The pods that the spec and the elasticity rules ask for now.}
                    admitted: {type: integer, format: int32, description: The count at which the set was last placed whole; 0 while it holds nothing.}
                    bound: {type: integer, format: int32, description: The pods that have a node.}
                    ready: {type: integer, format: int32, description: The pods that are ready.}
                    lastScaleTime: {type: string, format: date-time, description: When the demand last changed. Cooldowns count from here.}
                    lastBindTime: {type: string, format: date-time, description: "For a selector component, when its newest pod was bound. An older owner counts as having run."}
              conditions:
                type: array
                description: 'Whether the set is bound (`Placed`), is ready (`Available`), is running out of error budget (`SloAtRisk`), or has a disruption budget that would mislead a drain (`BudgetMiscounted`).'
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
                description: The account of the current billing period as of `asOf`. Later figures follow from `state` and `hourlyRate`.
                properties:
                  periodStart: {type: string, format: date-time, description: When the billing period began.}
                  periodEnd: {type: string, format: date-time, description: When it ends.}
                  asOf: {type: string, format: date-time, description: The moment that the figures describe.}
                  state:
                    type: string
                    description: "`Up` earns fees. `Down` spends the error budget. `Excused` is downtime of the tenant's own making, and does neither."
                    enum: [Down, Up, Excused]
                  hourlyRate: {type: number, description: What the service pays for each hour in this state.}
                  fees: {type: number, description: The fees accumulated in this period.}
                  downtimeSeconds: {type: number, description: How long the demanded set was not placed.}
                  excusedSeconds: {type: number, description: How long it was unavailable through the tenant's own doing.}
                  availability: {type: number, description: 'Percent over the whole period, if there is no more downtime.'}
                  errorBudgetLeftSeconds: {type: number, description: The downtime that the SLO still allows. Negative once it is breached; absent without an SLO.}
                  creditOwed: {type: number, description: The part of `fees` that is owed back for a breach.}
                  closedPeriods:
                    type: array
                    description: The last 12 periods that ended, newest first.
                    items:
                      type: object
                      properties:
                        periodStart: {type: string, format: date-time, description: When the period began.}
                        periodEnd: {type: string, format: date-time, description: When it ended.}
                        fees: {type: number, description: Its fees.}
                        downtimeSeconds: {type: number, description: Its downtime.}
                        availability: {type: number, description: 'Its availability, in percent.'}
                        creditOwed: {type: number, description: The credit owed for it.}
