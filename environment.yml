# conda env create -f environment.yml
# The compiled libraries come from conda-forge, within the ranges of pyproject.toml.
# pip adds lifedist, and with it Snakemake, which conda-forge does not have.
name: lifedist
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - llvmlite>=0.45,<0.51
  - matplotlib-base>=3.10
  - numba>=0.62,<0.69
  - numpy>=2.2
  - pandas>=2.3
  - pyarrow>=21
  - scipy>=1.16
  - pip
  - pip:
      - --editable .
      # For the tests
      - mpmath
      - pytest
      - pytest-xdist
