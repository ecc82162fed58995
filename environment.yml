# For conda and Binder. The versions are in constraints.txt, as they are for make.
name: mopso
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - -e .[book,cluster]
