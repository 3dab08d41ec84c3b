description: A dog-bone specimen in creep, in N, mm and hours. Material and load are made up.
mesh: {file: ../geometry/dogbone.geo, size: 2}
material: {young: 160000, poisson: 0.3, plane: stress, thickness: 2}
damage:
  rate: 2e-4 * (max(principal, 0)/100)^3  # per hour, and only in tension
  length: 1
tables:
  load: {file: dogbone-load.csv, time: Time, value: Force}
boundaries:
  fixed_grip: {displacement: [0, null]}
  pulled_grip: {force: [1000*load(t), 0]}  # the table is in kN
time: {end: 1000, steps: 100}
method: {integrator: adaptive, tolerance: 1e-3}
output:
  snapshots: [100, 300]
  probes: {waist: [0, 4], centre: [0, 0]}
study: {until: 300}  # rates are fitted before damage runs away
