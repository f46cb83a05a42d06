"""Compile models/angles.grid to linopy, and solve it if asked: CASE HOURS [solve]."""

import json
import sys
from pathlib import Path

import gridlang


def main(path, hours, solve):
    program = gridlang.load(Path(__file__).parents[1] / "models" / "angles.grid")
    model = program.compile(network=path, data={"hours": hours})
    found = {"variables": int(model.nvars)}
    if solve:
        model.solve("highs", io_api="direct", log_to_console=False)
        found["cost"] = model.objective.value
    print(json.dumps(found))


main(sys.argv[1], int(sys.argv[2]), "solve" in sys.argv[3:])
