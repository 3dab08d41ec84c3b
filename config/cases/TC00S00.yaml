description: Cyclic tension, refined in space. The displacement is linear in x, so all meshes agree.
mesh: {file: ../geometry/omega0.geo, size: 0.25}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.008}
boundaries:
  bottom: {traction: [0, -5*sin(pi*t/5)]}
  top: {traction: [0, 5*sin(pi*t/5)]}
time: {end: 10, steps: 100}
study: {refine: space}
