description: Square in soft Robin grips, the upper one pulled at constant speed.
mesh: {file: ../geometry/omega0.geo, size: 0.0625}
material: {lambda: 121.15, mu: 80.77, large_strain: expected}
damage: {coefficient: 5e-5}
boundaries:
  bottom: {robin: {beta: 100, displacement: [0, 0]}}
  top: {robin: {beta: 100, displacement: [0, 0.5*t]}}
time: {end: 10, steps: 100}
study:
  outside_theory: The shear traction of a Robin grip does not vanish at the free edge, so stress has a logarithmic singularity there.
