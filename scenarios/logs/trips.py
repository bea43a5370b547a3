"""What a log with one row for each scan says: each set's trips through the stations.

Times are minutes from 00:00 of `Trips.monday`, on the department's own clock. A time that was not
scanned is NaN: nothing here is filled in.
"""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import pandas as pd


class ScannedStation(NamedTuple):
    """A station that the log shows, and the labels of its scans. It has at least one label."""

    name: str  # "sink", "washers", or the name of a later station
    kind: Literal["manual", "batch", "delay"]
    start_labels: tuple[str, ...]
    end_labels: tuple[str, ...]


class ScanFlaws(NamedTuple):
    """How many flaws of each kind were found among the scans."""

    missed: int
    doubled: int
    misordered: int
    repeated_barcodes: int  # trips of a barcode after its first
    unusable: int  # rows without a barcode or a label, and stray scans that belong to no trip


@dataclass(frozen=True)
class Trips:
    """The trips that a log of scans shows. A trip is one passage of a set through the department.

    `sets` has a row for each trip, in order of its first scan, and its index is the trip's number:

    - `barcode`: the set's id, as categorical text.
    - `type`: its type, as categorical text, which is empty where the log gives none.
    - `size`, `program`: from the log or the lookup table, or else NaN and empty text.
    - `arrival`, `stored`: the times of those scans.

    `visits` has a row for each time that a trip was scanned at a station, in order of trip and then
    of time. A set that is sent back, or whose cycle fails, has several at one station.

    - `trip`: the trip's number.
    - `station`: the station's name, as categorical text.
    - `start`, `end`: the times of those scans. At most one of them is NaN.
    - `machine`: the machine or place that the log names, as categorical text, or empty text.
    - `user`: a number for whoever scanned the start, or else the end, or -1. Names are not kept.
    """

    monday: date  # on or before the first scan
    stations: tuple[ScannedStation, ...]  # in the order of the route
    sets: pd.DataFrame
    visits: pd.DataFrame
    scans: int  # the rows that were read
    flaws: ScanFlaws
    assumptions: tuple[str, ...]  # sentences on what was guessed in reading
    warnings: tuple[str, ...]
    doubt: str = ""  # a sentence on why the labels may have been misread
