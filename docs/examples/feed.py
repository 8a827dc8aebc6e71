#!/usr/bin/env python3
"""Feeds pack=feed from lines of "SOC CURRENT_MA CELL_MV...", such as another BMS's tool prints."""
import json, socket, sys
with socket.socket(socket.AF_UNIX) as daemon, daemon.makefile("rw") as lines:
    daemon.connect(sys.argv[1] if sys.argv[1:] else "/run/boostedd/control.sock")
    for soc, current_ma, *cells_mv in map(str.split, sys.stdin):
        values = {"soc": soc, "current_ma": current_ma, "cells_mv": cells_mv}
        print(json.dumps({"command": "set", "profile": "xrb", "values": values}), file=lines, flush=True)
        if not (reply := json.loads(lines.readline()))["ok"]:
            print(reply["error"], file=sys.stderr)
