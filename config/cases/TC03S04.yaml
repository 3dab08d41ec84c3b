description: Two circular holes, clamped and pulled apart.
mesh: {file: ../geometry/omega2.geo, size: 0.125}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5}
boundaries:
  lower_hole: {displacement: [0, 0]}
  upper_hole: {displacement: [0, 0.5*t]}
time: {end: 10, steps: 100}
study: {until: 5}  # the theorem's constant grows without bound towards rupture
