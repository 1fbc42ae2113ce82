# For a cluster that has Ray but not the other dependencies. From the checkout:
#   ray job submit --working-dir . --runtime-env clusters/templates/runtime-env.yaml -- \
#       python -m harness bench quick --out s3://BUCKET/quick
# Pin these with == for a sweep whose timings must be comparable over weeks.
pip:
  - highspy>=1.15
  - jinja2>=3.1
  - markupsafe>=2.1.2
  - matplotlib>=3.10
  - networkx>=3.2
  - numba>=0.62,<0.69
  - numpy>=2.0
  - pandas>=2.2.2
  - plotly>=6.0
  - psutil>=6.0
  - pyarrow>=18
  - pyscipopt>=6.2
  - rich>=13.7
  - scipy>=1.15
  - threadpoolctl>=3.5
  - typer>=0.18
