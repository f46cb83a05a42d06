"""One hour's DC optimal power flow in pandapower: CASE."""

import json
import sys

import pandapower
from pandapower.converter.matpower import from_mpc

# model begins
net = from_mpc(sys.argv[1])
pandapower.rundcopp(net)
# model ends
print(json.dumps({"cost": net.res_cost}))
