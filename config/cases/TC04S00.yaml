description: TC03S04 run on past rupture, with damage capped at its limit.
mesh: {file: ../geometry/omega2.geo, size: 0.125}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5, at_limit: cap}
boundaries:
  lower_hole: {displacement: [0, 0]}
  upper_hole: {displacement: [0, 0.5*t]}
time: {end: 10, steps: 100}
study:
  refine: space
  outside_theory: Damage reaches its limit, and the model ends there.
