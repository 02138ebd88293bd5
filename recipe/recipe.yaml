# make conda-package
schema_version: 1

context:
  version: "0.6.0"
  # To build from a released archive, as conda-forge requires, give its address and checksum.
  url: ${{ env.get("CASCADENCE_SDIST_URL", default="") }}
  sha256: ${{ env.get("CASCADENCE_SDIST_SHA256", default="") }}

package:
  name: cascadence
  version: ${{ version }}

source:
  - if: url == ""
    then:
      path: ..
    else:
      url: ${{ url }}
      sha256: ${{ sha256 }}

build:
  number: 0
  skip:
    - win
    - match(python, "<3.11")
  script:
    - ${{ PYTHON }} -m pip install . --no-deps --no-build-isolation -vv
  python:
    entry_points:
      - cascadence = cascadence._cli:main

requirements:
  build:
    - ${{ compiler("cxx") }}
    - ${{ stdlib("c") }}
    - cmake
    - ninja
  host:
    - python
    - pip
    - scikit-build-core >=0.11
    - pybind11 >=2.12
  run:
    - python
    - graph-tool-base >=2.45,<3
    - numpy >=1.24
    - scipy >=1.10
    - matplotlib-base >=3.6
    - networkx >=2.8
    - tqdm >=4.60
  run_constraints:
    - distributed >=2024.1

tests:
  - python:
      imports:
        - cascadence
      pip_check: false
  - script:
      - cascadence predict collection:power --threshold uniform:0,0.5 --seed-fraction 0.01

about:
  summary: Message passing, cascade conditions and simulation for complex contagion on networks
  license: MIT
  license_file: LICENSE
