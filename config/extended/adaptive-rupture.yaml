description: The printed law on TC01S01, whose exact rupture time is 7.44154, with adaptive steps.
mesh: {file: ../geometry/omega0.geo, size: 0.5}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.008, exponent: 2}
boundaries:
  bottom: {traction: [0, -0.5*t]}
  top: {traction: [0, 0.5*t]}
time: {end: 10, steps: 100}
method: {integrator: adaptive, tolerance: 1e-6}
exact:
  # Uniaxial stress in plane strain. Poisson's ratio is 121.15/403.84, and 2 mu is 161.54.
  displacement:
    - -121.15/403.84 * 0.5*t/(1 - d) * (x - 0.5)/161.54
    - (1 - 121.15/403.84) * 0.5*t/(1 - d) * (y - 0.5)/161.54
  # (1 - d)^4 = 1 - 4 c (1 - nu^2) * integral of traction^2
  damage: 1 - (1 - 4*0.008*(1 - (121.15/403.84)^2) * t^3/12)^(1/4)
study: {until: 6, levels: 3}
