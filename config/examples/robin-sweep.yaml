description: The square of TC03S02 in grips from soft to stiff.
mesh: {file: ../geometry/omega0.geo, size: 0.0625}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5}
boundaries:
  bottom: {robin: {beta: 100, displacement: [0, 0]}}
  top: {robin: {beta: 100, displacement: [0, 0.5*t]}}
time: {end: 10, steps: 100}
study:
  outside_theory: The shear traction of a Robin grip does not vanish at the free edge, so stress has a logarithmic singularity there.
  sweep:
    key: [boundaries.bottom.robin.beta, boundaries.top.robin.beta]
    values: [10, 100, 1000]
