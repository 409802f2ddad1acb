"""One hemisphere design on a stored data set, by any version: prints its seconds, gigabytes and level."""

import resource
import sys
import time

from lobesmith.workflow import api

data = api.load(sys.argv[1])
started = time.perf_counter()
found = api.synthesise(data, {"theta": 30, "sidelobes": "hemisphere"})
print(
    time.perf_counter() - started,
    resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    found.beams[0].level_db,
)
