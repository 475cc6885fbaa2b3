SCAN_ID = "00000000-0000-4000-8000-000000000001"

ROWS = {
    "fields": {"name": "cover", "kind": "sites", "type": "choice", "choices": ["Wood", "Rock"]},
    "species": {"name": "Shad", "max_length_mm": 760},
    "size-standards": {"species": "Shad", "water_type": "lake", "stock_mm": 180},
    "waterbodies": {"name": "Example Lake", "type": "reservoir", "area_ha": 120.5},
    "sites": {"name": "007", "latitude": 35.5, "longitude": -78.25, "cover": "Wood"},
    "sectors": {"name": "Sound"},
    "populations": {"name": "Lake shad", "species": "Shad", "waterbodies": ["Example Lake"]},
    "protocols": {"name": "Spring boat", "gear": "electrofishing", "target_species": ["Shad"]},
    "benchmarks": {"common_name": "Shad", "metric": "psd", "mean": 40, "p50": 38.5},
    "samples": {
        "sample": "S1",
        "date": "2024-05-01",
        "site": "007",
        "effort_s": 600,
        "pass": 1,
        "started_at": "2024-05-01T14:30:00Z",
        "voltage_v": 340,
        "notes": '=1+1, "quoted"\n<b>x</b> Zoë',
    },
    "fish": {
        "sample": "S1",
        "length_mm": 512.5,
        "sex": "female",
        "tag": "0042",
        "mark_given": "LP",
        "notes": "NA",
    },
    "releases": {"date": "2024-04-01", "tag": "A100", "pit": "3D9.1C2DF852FF", "reward_usd": 100},
    "returns": {
        "tag": "A100",
        "date": "2024-06",
        "fate": "unknown",
        "angler_name": "Placeholder Angler",
        "angler_phone": "+1 555 0100",
    },
    "scans": {
        "id": SCAN_ID,
        "date": "2024-07-01",
        "sector": "Sound",
        "scanned": 40,
        "pits": ["3D9.1C2DF852FF", "3DD.003E04BB21"],
    },
    "landings": {"date": "2024-07", "sector": "Sound", "count": 900},
    "scanned-fish": {"scan": SCAN_ID, "length_mm": 480},
}
WRITES = {
    "crew": {"waterbodies", "sites", "samples", "fish", "releases", "scans", "scanned-fish"},
    "hotline": {"returns"},
}
ONLY_WRITTEN_BY = {"benchmarks": ["manager"], "fields": ["manager"]}
