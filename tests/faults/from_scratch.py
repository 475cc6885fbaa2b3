"""Print, for each saved analysis, its stored result and one computed afresh."""

import json

import django


def flattened(result):
    whole = result.as_json()
    return {
        "warnings": sorted(whole["warnings"]),
        "excluded": sorted([item["reason"], item["count"]] for item in whole["excluded"]),
    } | {
        f"{number}/{name}": json.dumps(value) if isinstance(value, dict) else value
        for number, estimate in enumerate(whole["estimates"])
        for name, value in estimate.items()
    }


def afresh(saved):
    from analysis.methods.shared.computing import compute

    try:
        return flattened(compute(saved.method, saved.program, saved.settings))
    except Exception as error:  # The stored run must then have failed in the same way.
        return {"error": f"{type(error).__name__}: {error}"[:2000]}


if __name__ == "__main__":
    django.setup()
    from analysis.recompute.queue import live

    pairs = {}
    for saved in live():
        stored = {"error": saved.error} if saved.error else flattened(saved.good_run.result)
        pairs[saved.name] = stored, afresh(saved)
    print(json.dumps(pairs))
