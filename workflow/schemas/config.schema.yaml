# For editors and the workflow catalogue. The workflow checks the same through kachanov/workflow/settings.py, whose
# messages name the fix, and a test keeps the two in step.
$schema: https://json-schema.org/draft/2020-12/schema
description: The keys of config/config.yaml.
type: object
additionalProperties: false
properties:
  targets:
    description: For each target, patterns of case files.
    type: object
    additionalProperties: {type: array, items: {type: string}}
    default: {all: [config/cases/*.yaml]}
  fits:
    description: Patterns of fit files. Each is a target, and none is part of `all`.
    type: array
    items: {type: string}
    default: [config/fits/*.yaml, config/fits/*.yml]
  claims:
    description: A file of claims and comparisons that span several cases.
    anyOf: [{type: string}, {type: "null"}]
    default: null
  extra_levels:
    description: Levels added to every study that has levels.
    type: integer
    minimum: 0
    default: 0
  checkpoint_seconds:
    description: Time between checkpoints.
    type: number
    minimum: 0
    default: 600
  cells_per_rank:
    description: A solve gets an MPI rank for each so many linear triangles, or their equal in cost.
    type: integer
    exclusiveMinimum: 0
    default: 250000
  max_ranks:
    description: The most MPI ranks of one solve.
    type: integer
    exclusiveMinimum: 0
    default: 16
  local_seconds:
    description: On a cluster, serial jobs that are expected to take less are not queued.
    type: number
    minimum: 0
    default: 30
  srun:
    description: The launcher of MPI ranks inside Slurm jobs.
    anyOf: [{type: string}, {type: "null"}]
    default: null
  resume:
    description: Go on from checkpoints of another version.
    type: boolean
    default: false
