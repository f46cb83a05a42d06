import hashlib
import json
from dataclasses import replace
from importlib import metadata
from pathlib import Path

from reports.sample import sample

from gridlang import open_result

FILES = {
    "base.grid": "set Hour\nparam load[Hour]: MW\nparam spare: MW\n",
    "m.grid": """import "base.grid"
let noise[t in Hour] = normal(0 MW, 1 MW, seed = 7)
var p[t in Hour]: MW >= load[t] + noise[t] + spare
minimize cost: sum(p[t] for t in Hour)
""",
    "load.csv": "Hour,load\n0,5\n1,6\n",
    "run.yaml": "model: m.grid\ndata: {load: load.csv}\nsolver: {name: highs, gap: 0}\n",
}


def digest(name):
    return hashlib.sha256(FILES[name].encode()).hexdigest()


def test_every_format_says_what_made_it(cli):
    for name, text in FILES.items():
        Path(name).write_bytes(text.encode())
    names = ["r.json", "r.nc", "r.csv", "r.xlsx", "r", "r.html"]
    outs = [word for name in names for word in ("--out", name)]
    assert cli("solve", "run.yaml", "--set", "spare=2 MW", *outs)[0] == 0
    for name in names[:-1]:
        made = open_result(name).provenance
        assert (made.model, made.model_sha256) == ("m.grid", digest("m.grid"))
        assert made.imports == {"base.grid": digest("base.grid")}
        assert made.data["load"] == digest("load.csv")
        assert made.given == {"load": "load.csv", "spare": "2 MW"}
        assert (made.solvers, made.seeds) == (("highs",), (7,))
        assert made.settings == {"name": "highs", "gap": "0.0"}
        assert made.versions == {"highspy": metadata.version("highspy")}
    page = Path("r.html").read_text("utf-8")
    assert all(digest(name) in page for name in ("m.grid", "base.grid", "load.csv"))


def test_keys_may_come_and_go_within_a_format(tmp_path):
    document = json.loads(sample().to_json()) | {"new": 1}
    document["provenance"]["new"] = document["reports"]["cost"]["new"] = 1
    del document["provenance"]["versions"]
    (tmp_path / "r.json").write_text(json.dumps(document))
    assert open_result(tmp_path / "r.json").provenance == replace(sample().provenance, versions={})
