description: The printed law on TC01S01, whose exact rupture time is 7.44154, with adaptive steps.
mesh: {file: ../geometry/omega0.geo, size: 0.5}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.008, exponent: 2}
boundaries:
  bottom: {traction: [0, -0.5*t]}
  top: {traction: [0, 0.5*t]}
time: {end: 10, steps: 100}
method: {integrator: adaptive, tolerance: 1e-6}
study: {refine: space, levels: 3}
