description: Cyclic tension, with damage.
mesh: {file: ../geometry/omega0.geo, size: 0.5}
material: {lambda: 121.15, mu: 80.77}
damage: {coefficient: 0.008}
boundaries:
  bottom: {traction: [0, -5*sin(pi*t/5)]}
  top: {traction: [0, 5*sin(pi*t/5)]}
time: {end: 10, steps: 100}
output: {snapshots: [2.5, 5, 7.5]}
exact:
  # Uniaxial stress in plane strain. Poisson's ratio is 121.15/403.84, and 2 mu is 161.54.
  displacement:
    - -121.15/403.84 * 5*sin(pi*t/5)/(1 - d) * (x - 0.5)/161.54
    - (1 - 121.15/403.84) * 5*sin(pi*t/5)/(1 - d) * (y - 0.5)/161.54
  # (1 - d)^3 = 1 - 3 c sqrt(1 - nu^2) * integral of |traction|
  damage: 1 - (1 - 3*0.008*sqrt(1 - (121.15/403.84)^2) * 25/pi*(2*floor(t/5) + 1 - cos(pi*(t/5 - floor(t/5)))))^(1/3)
