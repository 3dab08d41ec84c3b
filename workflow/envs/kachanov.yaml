# What `snakemake --sdm conda` deploys for the jobs: environment.yml without Snakemake.
channels: [conda-forge]
dependencies:
  - python>=3.12
  - c-compiler
  - mpich
  - petsc=*=real_*
  - petsc4py
  - fenics-dolfinx>=0.11,<0.12
  - python-gmsh>=4.13
  - jinja2>=3.1
  - loky>=3.4
  - matplotlib-base>=3.9
  - netcdf4>=1.7
  - numpy>=2
  - pandas>=2.2
  - pillow>=10
  - pydantic>=2.9
  - python-calamine>=0.4
  - pyyaml>=6
  - scipy>=1.13
  - sympy>=1.13
  - tqdm>=4.66
  - xarray>=2025.1
