"""The cost model: what one elementary step of each kind is counted as.

`auto` chooses its methods by *work*, which is a count of such steps weighted by these coefficients,
and never by a clock. The unit of work is a nominal second on one core. Only the ratios between the
coefficients affect a choice, and no coefficient affects whether a bound is true.
`python -m benchmarks.calibrate` measures them on the machine at hand.
"""

VECTOR_STEP = 2e-10  # an addition and a maximum in one lane of the subset convolution
STREAMED_ENTRY = 5e-10  # an entry of a sparse matrix in a product with a mostly zero vector
SPARSE_ENTRY = 2e-9  # a multiplication and an addition at an index that is read from an array
GRAPH_EDGE = 1.2e-8  # an edge in a pass over a graph that compares or normalises at each decision
HASHED_ROW = 6e-7  # looking up a belief or a prescription in a hash table, and adding it if new
PYTHON_ROUND = 5e-4  # the interpreter's time in one round of a loop that calls dozens of kernels

# Two amounts of work that decide how it is divided. They are thresholds, and are not calibrated.
POOL_TASK = 0.02  # what sending a task to another worker is charged
SLICE = 0.2  # the work between two checks of the run's limits, or two exchanges with the workers
