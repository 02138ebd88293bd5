# What it takes to build cascadence, and to run all that its manual shows: conda env create -f conda-env.yml
name: cascadence
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - graph-tool-base >=2.45,<3 # without GTK, which would hold it back to 2.68; 3 is untested
  - numpy >=1.24
  - scipy >=1.10
  - matplotlib-base >=3.6
  - networkx >=2.8
  - tqdm >=4.60
  - distributed >=2024.1
  - pandas
  - openpyxl # workbooks
  - pyarrow # Parquet
  - pyreadstat # SPSS
  - rdata # R
  - zstandard # Netzschleuder
  - ipykernel
  - scikit-build-core >=0.11
  - pybind11 >=2.12
  - cxx-compiler
  - cmake
  - ninja
  - make
  - gtest
  - pip
