"""Print the seconds of a fit and of a prediction. Usage: million.py pandas|xarray DATA SITES"""

import sys
import time

import pandas as pd

import tilegp

kind, data, sites = sys.argv[1], pd.read_csv(sys.argv[2]), pd.read_csv(sys.argv[3])
if kind == "xarray":
    sites = sites.set_index(["y", "x"]).to_xarray()
fix = {"variance": 1, "range": 0.1, "smoothness": 0.5, "nugget": 0.01}
start = time.perf_counter()
fit = tilegp.fit(data, "z", method="vecchia", neighbors=2, fix=fix, progress=False)
fitted = time.perf_counter()
fit.predict(sites, method="gpp", knots=4, progress=False)
print(fitted - start, time.perf_counter() - fitted)
