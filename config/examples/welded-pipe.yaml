description: A butt weld in a steam pipe, whose heat-affected zone is the weakest. The constants are made up.
units: {length: mm, stress: MPa, time: h}
parameters: {p: 18}
mesh: {file: ../geometry/welded-pipe.geo, size: 20}
material: {young: 160000, poisson: 0.3, plane: axisymmetric}
law:
  form: kachanov-rabotnov
  A: 2e-18  # the parent metal
  n: 6
  B: 4e-15
  chi: 5
  phi: 5.5
  alpha: 0.4
  regions:
    haz: {A: 1e-17, B: 3e-14}
    weld: {A: 1e-18, B: 3e-15}
damage: {length: 2}  # without it, the life may follow the mesh where a joint meets the surface
boundaries:
  middle: {symmetry: true}
  bore: {pressure: p}
  end: {flat: true, force: [0, p * pi * 100^2]}  # the pipe goes on, and is closed
time: {end: 100000}
study: {accuracy: 0.01}
