"""The columns of a result store. Columns may be added; a change of meaning is a new version."""

import pyarrow as pa

FORMAT_VERSION = 1

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()
_PHASES = [("master_seconds", _REAL), ("pricing_seconds", _REAL), ("seeding_seconds", _REAL)]

RUNS = pa.schema(
    [
        # What was asked.
        ("run_id", _TEXT),
        ("problem_id", _TEXT),  # equal for equal game content, opponent, concept and constraints
        ("suite", _TEXT),
        ("game", _TEXT),
        ("opponent", _TEXT),  # seats from 1, as on the command line: "3" or "3,4"
        ("concept", _TEXT),
        ("constraints", _TEXT),  # the constraint file's name, or null
        ("algorithm", _TEXT),
        ("algorithm_id", _TEXT),  # changes when a user's algorithm file does
        ("seed", _WHOLE),
        ("workers", _WHOLE),
        ("gap", _REAL),
        ("time_limit", _REAL),
        ("memory_limit_mb", _REAL),
        # What came of it.
        ("status", _TEXT),
        ("stop_reason", _TEXT),  # null in older rows, and if infeasible or unsupported
        ("lower", _REAL),
        ("upper", _REAL),
        ("violation", _REAL),
        ("iterations", _WHOLE),
        ("seconds", _REAL),
        *_PHASES,
        ("cpu_seconds", _REAL),
        ("peak_memory_mb", _REAL),
        ("message", _TEXT),
        ("recheck", _TEXT),  # "passed", "failed" or "skipped"
        ("lower_check", _TEXT),  # "confirmed", "refuted" or "not checked"
        ("upper_check", _TEXT),
        ("support", _WHOLE),  # entries in the team's lottery
        ("details", _TEXT),  # the algorithm's own figures, as a JSON object
        ("restarts", _WHOLE),  # above 0, or with lost tasks, the times are not clean
        ("lost_tasks", _WHOLE),
        # The game's size.
        ("players", _WHOLE),
        ("leaves", _WHOLE),
        ("sequences", _WHOLE),  # of all players together
        # Where and when.
        ("host", _TEXT),
        ("nodes", _WHOLE),  # that the run's CPUs were spread over
        ("cpu_model", _TEXT),
        ("version", _TEXT),
        ("code_digest", _TEXT),  # of the project's source, as the run's process imported it
        ("python_version", _TEXT),
        ("ray_version", _TEXT),
        ("numba_version", _TEXT),
        ("highs_version", _TEXT),
        ("scip_version", _TEXT),
        ("piqp_version", _TEXT),
        ("gurobi_version", _TEXT),
        ("finished", pa.timestamp("us", tz="UTC")),
        ("attempt", _TEXT),  # ties the row to its own trace, should the run be made again
        ("format_version", _WHOLE),
    ]
)

TRACES = pa.schema(
    [
        ("run_id", _TEXT),
        ("iteration", _WHOLE),
        ("seconds", _REAL),
        ("lower", _REAL),
        ("upper", _REAL),
        *_PHASES,  # totals so far
        ("attempt", _TEXT),
    ]
)

TABLES = {"runs": RUNS, "traces": TRACES}
