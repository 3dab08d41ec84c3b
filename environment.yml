# conda env create -f environment.yml && conda activate kachanov && pip install --no-deps -e .
name: kachanov
channels: [conda-forge, nodefaults]
dependencies:
  - python>=3.12
  - pip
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
  - pip:
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8
