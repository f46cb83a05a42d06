"""Runs seeded tests on further seeds: `python tests/fuzz.py CPU_SECONDS FIRST_SEED KIND...`."""

import collections
import itertools
import sys
import time
import traceback
from pathlib import Path

sys.path.append(str(Path(__file__).with_name("compiler")))

import mutants
import test_against_loops as loops

KINDS = {
    "check": mutants.check_mutant,
    "solve": mutants.solve_mutant,
    "data": loops.test_expressions_on_data,
    "rows": loops.test_rows_hold_an_expression_in_variables_to_its_value,
    "optimum": loops.test_each_optimum_of_a_sweep_is_the_best_of_all_points,
    "duals": loops.test_the_duals_prove_the_solution_optimal,
}


def main(seconds, first, *kinds):
    tried, failed, seen = collections.Counter(), collections.Counter(), set()
    for seed, kind in zip(itertools.count(int(first)), itertools.cycle(kinds)):
        if time.process_time() > float(seconds):
            break
        tried[kind] += 1
        try:
            KINDS[kind](seed)
        except Exception as failure:
            failed[kind] += 1
            frame = traceback.extract_tb(failure.__traceback__)[-1]
            if (place := f"{frame.filename}:{frame.lineno}") not in seen:
                seen.add(place)
                print(kind, seed, place, *traceback.format_exception_only(failure), flush=True)
    for kind in tried:
        print(f"{kind}: {failed[kind]} of {tried[kind]} failed")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
