description: Two square holes, clamped and pulled apart.
mesh: {file: ../geometry/omega1.geo, size: 0.0625}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5}
boundaries:
  lower_hole: {displacement: [0, 0]}
  upper_hole: {displacement: [0, 0.5*t]}
time: {end: 10, steps: 100}
study:
  outside_theory: Stress is singular at the corners of the clamped holes, so u is not in H².
