"""Linear and mixed-integer programs, on HiGHS, SCIP and Gurobi."""
