name: lifedist
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - fonttools=4.69.1
  - jinja2=3.1.6
  - llvmlite=0.50.0
  - matplotlib=3.11.2
  - numba=0.68.1
  - numpy=2.4.6
  - openpyxl=3.1.5
  - pandas=3.1.2
  - pillow=13.0.0
  - pyarrow=26.0.1
  - pydantic=2.14.4
  - pyyaml=6.0.5
  - scipy=1.17.1
  # Bioconda's full `snakemake` package asks for pandas < 3.
  - snakemake-minimal=9.27.2
  - pygments
  - mpmath=1.4.1
  - pytest=9.2.0
  - pytest-xdist=3.9.0
  - pip
  - pip:
      - --editable .
