description: TC03S03 with a material length of 0.02, run to rupture.
mesh: {file: ../geometry/omega1.geo, size: 0.0625}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5, length: 0.02}
boundaries:
  lower_hole: {displacement: [0, 0]}
  upper_hole: {displacement: [0, 0.5*t]}
time: {end: 14, steps: 140}
method: {integrator: adaptive, tolerance: 1e-3}
study:
  outside_theory: Stress is singular at the corners of the clamped holes, so u is not in H².
