description: Clamped square, top pulled at constant speed, without damage.
mesh: {file: ../geometry/omega0.geo, size: 0.0625}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
boundaries:
  bottom: {displacement: [0, 0]}
  top: {displacement: [0, 0.5*t]}
time: {end: 10, steps: 100}
study:
  outside_theory: Stress is singular where a clamped edge meets a free one, so u is not in H².
