apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: placementplans.scheduling.espp.dev
spec:
  group: scheduling.espp.dev
  scope: Cluster
  names:
    kind: PlacementPlan
    listKind: PlacementPlanList
    plural: placementplans
    singular: placementplan
    categories: [espp]
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - {name: Purpose, type: string, jsonPath: .spec.purpose}
    - {name: Phase, type: string, jsonPath: .status.phase}
    - {name: Progress, type: string, jsonPath: .status.progress}
    - {name: Age, type: date, jsonPath: .metadata.creationTimestamp}
    - {name: Summary, type: string, jsonPath: .spec.summary}
    - {name: Gain, type: number, priority: 1, jsonPath: .spec.gain}
    - {name: Value, type: number, priority: 1, jsonPath: .spec.value}
    - {name: Gap, type: number, priority: 1, jsonPath: .spec.gap}
    - {name: Approved, type: boolean, priority: 1, jsonPath: .spec.approved}
    schema:
      openAPIV3Schema:
        type: object
        description: The ordered actions of one decision. The operator writes it before it acts, so a new leader can finish or drop it.
        required: [spec]
        properties:
          apiVersion: {type: string}
          kind: {type: string}
          metadata: {type: object}
          spec:
            type: object
            description: Written by the operator. Only `approved` can be changed.
            required: [purpose]
            x-kubernetes-validations:
            - rule: >-
                self.purpose == oldSelf.purpose && self.summary == oldSelf.summary && self.dryRun == oldSelf.dryRun
                && self.value == oldSelf.value && self.bound == oldSelf.bound && self.gain == oldSelf.gain
                && (has(self.gap) ? has(oldSelf.gap) && self.gap == oldSelf.gap : !has(oldSelf.gap))
                && self.omittedActions == oldSelf.omittedActions && self.actions == oldSelf.actions
              message: only approved can be changed
            properties:
              purpose:
                type: string
                description: '`Place` binds sets into free room. `Optimize` evicts or moves pods for a more valuable placement. `Release` evicts only what is left of partial sets, for a waiting set or a node to switch off. `Replace` evicts a pod that its own service is replacing.'
                enum: [Place, Optimize, Release, Replace]
              summary: {type: string, description: 'What the plan does, in one line.', default: ''}
              value: {type: number, description: The hourly value of the solution that the plan came from., default: 0}
              bound: {type: number, description: A proven upper bound on the hourly value of any solution., default: 0}
              gap: {type: number, description: '100 × (`bound` − `value`) / `value`. Absent where it is not finite.'}
              gain: {type: number, description: 'The hourly value that the actions add, after the costs of disruption.', default: 0}
              approved:
                type: boolean
                description: False while the plan waits in `approve` mode; set it to true to let the plan run. Absent where no approval is needed.
              dryRun: {type: boolean, description: 'The plan was written in `dry-run` mode, and is never carried out.', default: false}
              actions:
                type: array
                description: What is done, in order.
                default: []
                maxItems: 20000
                items:
                  type: object
                  required: [type, set, node]
                  properties:
                    step: {type: integer, format: int32, description: 'The action starts once every action of a lower step is done. If absent, 0.', minimum: 0}
                    type:
                      type: string
                      description: What is done to the pod. `Migrate` is a KubeVirt live migration.
                      enum: [Bind, Evict, Migrate]
                    set: {type: string, description: 'The set that the pod belongs to, as `Kind/namespace/name`.'}
                    component: {type: string, description: The pod's component in that set.}
                    pod: {type: string, description: "The pod's name. Absent for the bind of a move, whose pod does not exist yet."}
                    uid: {type: string, description: "The pod's UID, so that a later pod of the same name is left alone."}
                    node: {type: string, description: 'Where the pod is bound or migrated to, or evicted from.'}
                    replaces: {type: string, description: 'For the bind of a move, the UID of the pod that is moved.'}
                    requests:
                      type: object
                      description: For the bind of a move, the room that stays reserved until the replacement exists.
                      additionalProperties: {x-kubernetes-int-or-string: true}
                    level: {type: string, description: 'For a bind that follows other steps, the size at which the set is whole, as in `web=3,db=2`.'}
                    reason: {type: string, description: 'For an eviction or a migration, why. For a bind, why that node.'}
              omittedActions:
                type: integer
                format: int32
                description: Actions left off to keep the object within the size limit. After a restart, such a plan is dropped and not resumed.
                default: 0
                minimum: 0
          status:
            type: object
            description: How far the plan has got. Absent until the first progress is recorded.
            properties:
              phase:
                type: string
                description: Where the plan stands.
                enum: [Executing, AwaitingApproval, Completed, Failed, Expired, DryRun]
              message: {type: string, description: Why the plan is in that phase.}
              progress: {type: string, description: 'Actions done of all, as in `3/5`.'}
              actionStates:
                type: array
                description: The state of each of the spec's actions, in order.
                items:
                  type: string
                  enum: [Pending, Started, Done, Failed, Skipped]
              finishedAt: {type: string, format: date-time, description: When the plan ended. Absent until then.}
