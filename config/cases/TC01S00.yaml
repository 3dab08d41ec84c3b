description: Tension that grows linearly, without damage.
mesh: {file: ../geometry/omega0.geo, size: 0.5}
material: {lambda: 121.15, mu: 80.77}
boundaries:
  bottom: {traction: [0, -0.5*t]}
  top: {traction: [0, 0.5*t]}
time: {end: 10, steps: 100}
exact:
  # Uniaxial stress in plane strain. Poisson's ratio is 121.15/403.84, and 2 mu is 161.54.
  displacement:
    - -121.15/403.84 * 0.5*t/(1 - d) * (x - 0.5)/161.54
    - (1 - 121.15/403.84) * 0.5*t/(1 - d) * (y - 0.5)/161.54
