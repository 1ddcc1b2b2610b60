"""Refit `fitted.json`, `rivals.json` and `judge.json`. A new speech model or checker needs `direct`."""

import argparse
import json

from auricle.common.files import write_atomically
from auricle.lexicon.phonological.fitted import FITTED, fitted
from training.phonological.judge import fit_judge
from training.phonological.judge_examples import usual_misfits
from training.phonological.priors import fit_priors, write_rivals
from training.phonological.rules import fit_rules
from training.phonological.zone_weights import fit_weights
from training.phonological.zones import fit_classic_zones, fit_model_zones

ROUTES = ("direct", "zones", "classic")
STRIDES = {"zones": 3, "classic": 4}


def store(part: str, values: dict) -> None:
    content = json.loads(FITTED.read_bytes())
    content[part] |= values
    write_atomically(FITTED, f"{json.dumps(content, indent=1)}\n".encode())
    fitted.cache_clear()
    print(part, values, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=ROUTES, action="append", help="one route; may repeat")
    for route in parser.parse_args().only or ROUTES:
        if route == "direct":
            store("priors", fit_priors())
            store("usual_misfits", usual_misfits())
            write_rivals()
            fit_judge()
            continue
        if route == "classic":
            constants, limits = fit_classic_zones(fit_rules())
            store("rules", limits)
            store("zones", {route: constants})
        else:
            store("zones", {route: fit_model_zones()})
        store("weights", {route: fit_weights(route, stride=STRIDES[route])})


if __name__ == "__main__":
    main()
