description: A notched cylindrical bar under a steady 3 kN, in N, mm and hours. The material is made up.
mesh: {file: ../geometry/notched-bar.geo, size: 1}
material: {young: 160000, poisson: 0.3, plane: axisymmetric}
damage:
  rate: 1e-4 * (lemaitre/100)^4  # per hour
  alpha: 2
boundaries:
  throat: {symmetry: true}
  grip: {force: [0, 3000]}
time: {end: 10000}
output:
  probes: {root: [3.5, 0], centre: [0, 0]}
study: {accuracy: 0.002}
