description: TC03S01 with a material length of 0.02, run to rupture.
mesh: {file: ../geometry/omega0.geo, size: 0.0625}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5, length: 0.02}
boundaries:
  bottom: {displacement: [0, 0]}
  top: {displacement: [0, 0.5*t]}
time: {end: 14, steps: 140}
method: {integrator: adaptive, tolerance: 1e-3}
study:
  outside_theory: Stress is singular where a clamped edge meets a free one, so u is not in H².
