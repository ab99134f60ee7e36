"""Small ephemerides of made-up satellites in every format, and a small log of made-up ships."""

import json
from datetime import UTC, datetime, timedelta

EPOCH = datetime(2026, 4, 10, 6, tzinfo=UTC)


def record(number=90001, **changes):
    """One satellite, with no more digits than a TLE holds."""
    return {
        "OBJECT_NAME": f"DEMO-{number}",
        "OBJECT_ID": "",
        "EPOCH": "2026-04-10T06:00:00.000000",
        "MEAN_MOTION": 15.05,
        "ECCENTRICITY": 0.0012345,
        "INCLINATION": 53.05,
        "RA_OF_ASC_NODE": 120.25,
        "ARG_OF_PERICENTER": 80.5,
        "MEAN_ANOMALY": 279.75,
        "NORAD_CAT_ID": number,
        "BSTAR": 0.00012345,
    } | changes


def shell(planes=20, slots=20):
    """A constellation that keeps a few satellites above the middle latitudes."""
    return [
        record(
            90001 + plane * slots + slot,
            MEAN_MOTION=13.2,
            RA_OF_ASC_NODE=round(360 * plane / planes, 4),
            MEAN_ANOMALY=round(360 * (slot + plane / planes) / slots, 4),
        )
        for plane in range(planes)
        for slot in range(slots)
    ]


def with_checksum(line):
    return line + str(sum(int(char) if char.isdigit() else char == "-" for char in line) % 10)


def tle_lines(fields, number=None):
    number = number or f"{fields['NORAD_CAT_ID']:05d}"
    epoch = datetime.fromisoformat(fields["EPOCH"])
    day = 1 + (epoch - datetime(epoch.year, 1, 1)).total_seconds() / 86400
    mantissa, exponent = f"{fields['BSTAR']: .4e}".split("e")
    bstar = f"{mantissa.replace('.', '')}{int(exponent) + 1:+d}"
    return (
        with_checksum(f"1 {number}U 26001A   {epoch:%y}{day:012.8f}  .00001000  00000+0 {bstar} 0  999"),
        with_checksum(
            f"2 {number} {fields['INCLINATION']:8.4f} {fields['RA_OF_ASC_NODE']:8.4f} "
            f"{round(fields['ECCENTRICITY'] * 1e7):07d} {fields['ARG_OF_PERICENTER']:8.4f} "
            f"{fields['MEAN_ANOMALY']:8.4f} {fields['MEAN_MOTION']:11.8f}  123"
        ),
    )


def as_tle(records):
    return "".join("{:24}\n{}\n{}\n".format(fields["OBJECT_NAME"], *tle_lines(fields)) for fields in records)


def as_csv(records):
    return "".join(",".join(map(str, row)) + "\n" for row in [records[0], *(fields.values() for fields in records)])


def as_kvn(records):
    return "".join(
        "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in fields.items()) for fields in records
    )


def as_xml(records):
    bodies = ("".join(f"<{key}>{value}</{key}>" for key, value in fields.items()) for fields in records)
    messages = "".join(f"<omm><body><segment><data>{body}</data></segment></body></omm>\n" for body in bodies)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{messages}</ndm>\n'


def as_json(records):
    return json.dumps(records, indent=1, ensure_ascii=False)


FORMATS = {"tle": as_tle, "json": as_json, "csv": as_csv, "xml": as_xml, "kvn": as_kvn}


def saved(folder, content, name="input.txt"):
    """Write text as UTF-8, or bytes as they are, under a name that gives no format away."""
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


A, B = "999000001", "999000002"
LATEST = ([25.5, -85.25], [24.125, -83.5])


def fixes():
    """Three fixes each of two ships, across a midnight, in many spellings. The latest are neither first nor last."""
    for row, (ship, step) in enumerate([(0, 1), (1, 0), (0, 2), (1, 2), (0, 0), (1, 1)]):
        time = datetime(2026, 1, 31, 23, 30, 50) + timedelta(seconds=1185 * step + 60 * ship)
        unix, mmsi = int(time.replace(tzinfo=UTC).timestamp()), (A, B)[ship]
        yield {
            "mmsi": mmsi,
            "mmsi_e": f"{int(mmsi):.8e}",
            "bus": 71 + 11 * ship,
            "hex": f"a0b1c{ship + 1}",
            "row": 501 + row,
            "step": step,
            "back": 2 - step,
            "uuid": f"{row * 7919 % 11:x}" * 32,
            "lat": LATEST[ship][0] - (2 - step) / 16,
            "lon": LATEST[ship][1],
            "iso": str(time),
            "date": time.date(),
            "clock": time.time(),
            "second": time.second,
            "unix": unix,
            "days": 25569 + unix / 86400,
            "wrong": f"2026-03-03 1{2 - step}:00:00",
            "point": ".0" * (step % 2),
            "zeros": "000" * (2 - step),
            "mixed": (unix * 1000, time, unix)[step],
        }


def log(header, row):
    """Return the fixes as CSV; `row` is a template of their fields."""
    return "".join(f"{line}\n" for line in [header, *(row.format(**fix) for fix in fixes())])


def places(users):
    return dict(zip(users.ids, users.lat_lon_deg.tolist(), strict=True))
