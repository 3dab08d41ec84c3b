# Any consistent units work. These are N, mm, MPa and hours.
description: A steel strip with a hole, pulled in creep. Material and load are made up.

mesh:
  file: specimen.geo  # paths start from the folder of this file
  size: 4             # of the first mesh, which is then refined where it matters

material:
  young: 170000
  poisson: 0.3
  plane: stress  # or strain, or axisymmetric; leave it out for a solid
  thickness: 3

damage:  # d' = coefficient * (effective stress)^exponent / (1 - d)^alpha
  coefficient: 5e-13
  exponent: 4
  alpha: 1

tables:  # each becomes a function of time
  load: {file: specimen-load.csv, time: Time, value: Force}

boundaries:  # the physical curves of the .geo; all others are free
  held: {displacement: [0, null]}     # null leaves a direction free
  pulled: {force: [1000*load(t), 0]}  # the total on this end; the table is in kN

time:
  end: 5000  # the run stops here, or at rupture; the table must reach this far

output:
  probes: {hole: [0, 4]}  # points whose histories are kept

study:
  accuracy: 0.002  # refine until the error bar of the rupture time is below 0.2 %
