"""The forms, declared as data: which field shows which key, and what a new entry holds."""

from collections import Counter
from dataclasses import replace

from washplan._app.describe.controls import (
    DAYS,
    GROWTH,
    PERCENT,
    WATER,
    YEARLY,
    Checks,
    Control,
    Listing,
    Mix,
    Needs,
    Rule,
    Select,
    Source,
    Spot,
    Switch,
    Table,
    Time,
    Words,
    counted,
    money,
)
from washplan._app.describe.distributions import Random
from washplan._app.describe.editor import entries_of
from washplan._app.describe.layout import (
    Condition,
    Entries,
    Field,
    Group,
    Item,
    Name,
    earlier_steps,
    fixed,
    has,
    lacks,
    names_in,
    own_programs,
    station_names,
    stations_of,
    table_headings,
    tasks,
    tray_names,
    wash_programs,
)
from washplan._app.describe.timetables import Hours, Rates
from washplan._app.wording import RULES


def _differences(spot: Spot) -> list[Item]:
    """The fields for what differs for these sets at each station on their route."""
    usual = "as usual"
    fields: list[Item] = []
    if spot.data.get("staff") is not None:
        fields.append(Field(("at", "sink", "time"), "Time at the sinks", Random(), usual))
    for name, station in stations_of(spot.data).items():
        route = spot.get("route")
        if route is not None and name not in entries_of(route):
            continue
        if station.get("machines") is None:
            key = "time" if station.get("delay") is None else "delay"
            fields.append(Field(("at", name, key), f"Time at {name}", Random(), usual))
            continue
        fields.append(Field(("at", name, "size"), f"Size at {name}", _AMOUNT, "as in a washer"))
        programs = names_in(station.get("programs"))
        if len(programs) > 1 or spot.get("at", name, "program"):
            choice = Mix(fixed(programs), "Program", "The first")
            fields.append(Field(("at", name, "program"), f"Program at {name}", choice))
    return fields


def _use_of_a_tray(spot: Spot) -> str:
    """What the tables of cases ask of this type of tray."""
    needed = Counter[str]()
    for stream in spot.scenario.streams if spot.scenario else ():
        if stream.cases and stream.cases.listed:
            for needs in stream.cases.listed.needs or ():
                needed.update(stream.cases.needs if needs is None else needs)
    if not needed:
        return ""
    times = counted(needed[str(spot.path[-1])], "time")
    return f"The listed cases need it {times}. Under Demand, you can change which cases do."


def _changes_of_an_option(spot: Spot) -> str:
    changes = counted(len(spot.value), "value") if isinstance(spot.value, dict) else "nothing"
    return f"It changes {changes}, which you can see under 'Edit as text'."


_AMOUNT = Random(is_time=False)
_NAME = Field("", "Name", Name())
_OWN_DATE = "Date, if in a column of its own"
_DATES = {"day-first": "Day first: 31/12", "month-first": "Month first: 12/31"}
_WEEKDAYS = {"mon-fri": "08:00-16:00"}
_PATIENCE = ("Longest hold", Time())
_LONGEST_WAIT = {"max_wait": ("Longest wait, if any", Time())}
_RULE = Rule(
    RULES,
    {
        "full-load": {
            "fill": ("Full enough at (usually 80)", PERCENT),
            "patience": ("Longest hold (usually 30 min)", Time()),
        },
        "min-batch": {"sets": ("Sets (usually 2)", Control()), "patience": _PATIENCE},
        "soak": {"soak": ("Soak (usually 15 min)", Time())},
        "rolling": _LONGEST_WAIT,
        "lookahead": _LONGEST_WAIT,
    },
)
_OBJECTIVES = {
    "flow_time": "Wash sets as soon as possible",
    "loop_time": "Get sets back to the store soonest",
    "case_delay": "Delay operations least",
    "tardiness": "Wash sets as little late as possible",
    "late_jobs": "Wash the fewest sets late",
    "batches": "Run the fewest cycles",
    "cost": "Spend least on cycles",
    "makespan": "Finish all washing soonest",
}


def _programs(title: str) -> Entries:
    family = "Sets of different families never share a load."
    return Entries(
        "programs",
        title,
        "program",
        [
            _NAME,
            Field("duration", "Length of a cycle", Random()),
            Field("fail_rate", "Cycles that fail", PERCENT, "0"),
            Field("family", "Family", Words(), default="none", hint=family),
        ],
        "A program is a kind of cycle. Sets take the first, unless they are given another.",
        {"Add a program": {"duration": "60"}},
        name_key=None,
        least=1,
    )


def _machines(key: str, title: str, noun: str) -> Entries:
    from_monday = "Counted from Monday at 00:00, so Tuesday at 02:00 is 1 d 2 h."
    stops = Entries(
        "stops",
        "Planned stops",
        "stop",
        [
            Field("start", "From", Time(), hint=from_monday),
            Field("end", "Until", Time()),
            Field("every", "Repeats every", Time(), "never", "Such as 1 d or 7 d."),
        ],
        new={"Add a stop": {"start": "04:00", "end": "05:00", "every": "7 d"}},
    )
    own = Entries(
        "programs",
        "What differs on these machines",
        "program",
        [
            Field("duration", "Length of a cycle", Random(), "as usual"),
            Field("fail_rate", "Cycles that fail", PERCENT, "as usual"),
        ],
        name_key=None,
        when=lambda spot: isinstance(spot.get("programs"), dict),
    )
    faults: list[Item] = [
        Field(
            "breakdowns.between",
            "Time between breakdowns",
            Random(example=300 * 60),
            "no breakdowns",
            "Such as 300 h.",
            lacks("breakdowns.at"),
            is_essential=True,
        ),
        Field(
            "breakdowns.at",
            "Times of breakdowns",
            Listing(),
            hint=from_monday,
            when=has("breakdowns.at"),
            is_essential=True,
        ),
        Field("breakdowns.repair", "Time to repair", Random(example=3 * 60)),
        Field("test_cycle.duration", "Daily test cycle", Time(), "none", is_essential=True),
        Field("test_cycle.at", "Time of the test", default="on opening"),
        stops,
    ]
    hours = [
        Field("hours", "Opening hours", Hours(), "always", "When a cycle may start."),
        Field("end_by_closing", "Cycles must end by closing", Switch()),
    ]
    names = "With commas between them, as your scans have them."
    return Entries(
        key,
        title,
        f"{noun} group",
        [
            _NAME,
            Field("count", "How many", default="1"),
            Field(
                "capacity",
                "Capacity of each",
                hint="In the unit of the sets' sizes, such as baskets.",
            ),
            Field(
                "programs",
                "Programs",
                Checks(own_programs),
                when=lambda spot: spot.get("programs") or len(own_programs(spot.into(""))) > 1,
            ),
            Group("Opening hours", hours, is_folded=True),
            Group("Breakdowns, tests and stops", faults, is_folded=True),
            Group(
                "More", [Field("names", "Own names", Listing(), hint=names), own], is_folded=True
            ),
        ],
        f"{noun.title()}s that are alike form one group.",
        {f"Add a {noun} group": {"count": "1", "capacity": "10"}},
        name_key="id",
        least=1,
    )


_MACHINES: list[Item] = [
    _machines("washers", "Washers", "washer"),
    _programs("Wash programs"),
    lambda _: "Sterilisers are under Stations, since they follow the washers.",
]

_IS_MANUAL, _IS_BATCH = lacks("machines", "delay"), has("machines")
_STATIONS = Entries(
    "stations",
    "",
    "station",
    [
        _NAME,
        Field("time", "One person's time with a set", Random(), when=_IS_MANUAL),
        Field("places", "Workplaces", default="no limit", when=_IS_MANUAL),
        Field("send_back", "Sent back to the sinks", PERCENT, "0", when=_IS_MANUAL),
        Field("delay", "How long a set stays", Random(), when=has("delay")),
        replace(_machines("machines", "Machines", "machine"), when=_IS_BATCH),
        replace(_programs("Programs"), when=_IS_BATCH),
        Group(
            "Loading",
            [
                Field("load", "Time to load", Random(), "0"),
                Field("unload", "Time to unload", Random(), "0"),
                Field("policy", "Loading rule", replace(_RULE, blank="The same as the washers")),
                Field("on_failure", "A failed load returns to", Select(earlier_steps, "Here")),
            ],
            is_folded=True,
            when=_IS_BATCH,
        ),
    ],
    "Sets take the stations in this order, unless their tray or stream has a route of its own.",
    {
        "Add work by hand": {"name": "packing", "time": "15"},
        "Add sterilisers": {
            "name": "steam",
            "programs": {"standard": {"duration": "60"}},
            "machines": [{"count": "1", "capacity": "12"}],
        },
        "Add a wait, such as cooling": {"name": "cooling", "delay": "30"},
    },
    is_ordered=True,
)

_CREW: list[Item] = [
    Field("count", "People", default="1"),
    Field("hours", "Hours", Hours(), "always", "A night shift is written as 22:00-06:00."),
    Field("start", "Moved to start at", hint="The hours move with it.", when=has("start")),
    Field("tasks", "Tasks", Checks(tasks, inherited=("staff", "tasks"))),
]
_ABSENCES: list[Item] = [
    Field("breaks", "Breaks", Hours(has_grid=False), hint="Such as 12:00-12:30."),
    Field("absence", "Shifts missed", PERCENT, hint="Through illness, for example."),
]
_NEW_SHIFT = {"count": "2", "hours": _WEEKDAYS}
_STAFF = Group(
    "",
    [
        Group("The team", _CREW, when=lacks("shifts")),
        Entries(
            "shifts",
            "Shifts",
            "shift",
            [_NAME, *_CREW, Group("Breaks and absence", _ABSENCES, is_folded=True)],
            new={"Add a shift": _NEW_SHIFT},
            least=1,
        ),
        Group(
            "Sinks and loading",
            [
                Field("sinks", "Sinks", default="one for each person"),
                Field("preclean", "Time to clean a set at a sink", Random(), "0"),
                Field("load", "Time to load a washer", Random(), "0"),
                Field("unload", "Time to unload a washer", Random(), "0"),
            ],
        ),
        Group(
            "Breaks and absence for everybody",
            _ABSENCES,
            "These apply where a shift gives none of its own.",
            is_folded=True,
        ),
    ],
    "No staff are described, so no set ever waits for a person, and the sinks take no time.",
    key="staff",
    new={"Add staff": {"preclean": "5", "shifts": [{"name": "day", **_NEW_SHIFT}]}},
)

_SET: list[Item] = [
    Field("size", "Size", _AMOUNT, "1", "The room that one takes in a washer."),
    Field(
        "program",
        "Wash program",
        Mix(wash_programs, "Program", "The first"),
        when=lambda spot: spot.get("program") or len(wash_programs(spot)) > 1,
    ),
    Field(
        "route",
        "Route after the washers",
        Checks(station_names),
        when=lambda spot: spot.get("route") or station_names(spot),
    ),
]
_ON_THE_ROUTE = Group(
    "Deadline, and own times at the stations",
    [
        Field("back_by", "Back in the store by", Random(), "never late", "24 h, or next 07:00."),
        _differences,
    ],
    is_folded=True,
)
NEW_TRAY = {"stock": "10", "size": "1"}
_TRAYS = Entries(
    "trays",
    "",
    "tray type",
    [_NAME, Field("stock", "How many you own"), *_SET, _use_of_a_tray, _ON_THE_ROUTE],
    new={"Add a tray type": NEW_TRAY},
    name_key=None,
)

_TIMES: list[Item] = [
    _NAME,
    Field("", "When they come", Source()),
    Field(
        "rate",
        "Arrivals an hour",
        Rates(),
        hint="Days such as Mon-Fri, and hours such as 08:00-12:00. An empty cell means all.",
        when=has("rate"),
    ),
    Field("gap", "Time between them", Random(), when=lacks("rate", "times", "file")),
    Field("times", "Times", Listing(), hint="Counted from Monday at 00:00.", when=has("times")),
    Field("file", "Table", Table(), when=has("file")),
]
_LOOKUPS = Entries(
    "lookup",
    "",
    "lookup table",
    [
        Field("file", "Table", Table(), when=has("file")),
        Field("by", "Looked up by the list's column", Select(table_headings, "The table's first")),
    ],
)
_PROCEDURES = Entries(
    "table",
    "",
    "procedure",
    [
        _NAME,
        Field("needs", "Trays", Needs(tray_names)),
        Field("duration", "Length of a case", Time(), "as listed"),
    ],
    new={"Add a procedure": {}},
    name_key=None,
    least=1,
    when=lacks("file"),
)
_TRAYS_BY_PROCEDURE = replace(
    _LOOKUPS,
    title="Trays by procedure",
    hint="This says which trays each procedure needs, where the list itself does not.",
    items=[*_LOOKUPS.items, _PROCEDURES],
    new={"Type them in": {"by": "procedure"}, "Take them from a table": {"file": ""}},
    when=has("file"),
)


def _columns_of_the_table(**labels: str) -> Group:
    """Fields that say which heading holds each role."""
    choice = Select(table_headings, "By its usual heading")
    fields: list[Item] = [Field(f"columns.{role}", label, choice) for role, label in labels.items()]
    fields.append(Field("dates", "Order of dates", Select(fixed(_DATES), "Work it out")))
    hint = "If washplan misreads the table, say which column holds what."
    return Group("Columns of the table", fields, hint, is_folded=True, when=has("file"))


_HOURS = Group(
    "Hours",
    [Field("hours", "Hours", Hours(), "always", "Nothing comes outside these hours.")],
    is_folded=True,
)
_ROUNDS = "A time between rounds, such as 40 min, or their times: 10:00, 14:00."
_TRANSPORT: list[Item] = [
    Field("transport", "Transport time", Random(), "0"),
    Field("collect", "Collection rounds", Listing(), "none", _ROUNDS),
    Field("soak.min", "Shortest soak", Time(), "0", "From use until the wash starts."),
    Field("soak.max", "Longest soak", Time(), "no limit"),
]
_URGENCY: list[Item] = [
    Field("fast_track", "Fast track", Switch(), hint="Its sets go first everywhere."),
    Field("notice", "Notice", Time(), "none", "How long ahead the department knows."),
    Field("count", "Ends after this many", default="no limit"),
]
_DEMAND: list[Item] = [
    Group(
        "All work",
        [
            Field(
                "demand",
                "Growth",
                GROWTH,
                "0",
                "It changes all streams for good. To try growth against today, use Ask.",
            ),
            Field(
                "day_variation",
                "Busy and quiet days",
                PERCENT,
                "0",
                "How far a day's work usually lies from the average, beyond chance.",
            ),
        ],
    ),
    Entries(
        "arrivals",
        "Streams of sets",
        "stream",
        [
            *_TIMES,
            _columns_of_the_table(
                arrival="Time of arrival",
                date=_OWN_DATE,
                size="Size of the set",
                sets="Number of sets",
            ),
            _LOOKUPS,
            Field("sets", "Sets in each arrival", Random(is_time=False, is_whole=True), "1"),
            Field(
                "types",
                "Types of tray",
                Mix(tray_names, "Tray", "None in particular"),
                when=lambda spot: spot.get("types") or tray_names(spot),
            ),
            Group("", _SET, when=lambda x: lacks("types")(x) or has("size", "program", "route")(x)),
            _HOURS,
            Group("Transport and soak", _TRANSPORT, is_folded=True),
            Group(
                "Urgency and notice",
                [
                    Field("due", "Washed by", Random(), "never late", "4 h, or next 07:00."),
                    *_URGENCY,
                ],
                is_folded=True,
            ),
            replace(_ON_THE_ROUTE, when=lambda x: lacks("types")(x) or has("at", "back_by")(x)),
        ],
        "A stream is the sets that come from one place, such as the theatres or a clinic.",
        {"Add a stream": {"name": "clinic", "rate": {"mon-fri": {"08:00-16:00": "2"}}}},
    ),
    Entries(
        "cases",
        "Operations",
        "stream of cases",
        [
            *_TIMES,
            _columns_of_the_table(
                scheduled="Start of the operation",
                date=_OWN_DATE,
                room="Theatre",
                duration="Booked length",
                needs="Trays that it needs",
            ),
            _TRAYS_BY_PROCEDURE,
            Field(
                "needs",
                "Trays for a case",
                Needs(tray_names),
                when=lambda spot: has("needs")(spot) or lacks("lookup")(spot),
            ),
            Field(
                "duration", "Length of a case", Random(), hint="A table's own lengths come first."
            ),
            _HOURS,
            Group("Transport and soak", _TRANSPORT, is_folded=True),
            Group(
                "Overruns, cancellations and notice",
                [
                    Field("overrun", "Overrun", Random(is_signed=True), "0"),
                    Field("cancel_after", "Cancelled after waiting", Time(), "never"),
                    Field("called_off", "Called off for other reasons", PERCENT, "0"),
                    *_URGENCY,
                ],
                is_folded=True,
            ),
        ],
        "A case is an operation. It starts when its trays are in the store.",
        {
            "Add operations": {
                "name": "operations",
                "rate": {"mon-fri": {"08:00-16:00": "1"}},
                "duration": "90",
            }
        },
    ),
]


def _running(
    prefix: str, what: str, default: str = "0", when: Condition | None = None
) -> list[Item]:
    return [
        Field(f"{prefix}water", f"Litres of water for {what}", default=default, when=when),
        Field(f"{prefix}energy", f"kWh for {what}", default=default, when=when),
        Field(f"{prefix}cost", f"Other costs of {what}", money(""), default, when=when),
    ]


def _machine_prices(key: str, title: str, noun: str) -> list[Item]:
    items: list[Item] = [
        Field("cost_per_day", f"Cost of one {noun}", YEARLY, "0", "Write-off and maintenance."),
        Field("standby.water", "Litres for an idle hour", default="0"),
        Field("standby.energy", "kWh for an idle hour", default="0"),
        *_running("test_cycle.", "a test", when=has("test_cycle")),
        Entries(
            "programs",
            "",
            "program",
            _running("", "a cycle", "as usual"),
            name_key=None,
            when=lambda spot: isinstance(spot.get("programs"), dict),
        ),
    ]
    return [
        Entries(key, title, f"{noun} group", items, name_key="id"),
        Entries("programs", "", "program", _running("", "a cycle"), name_key=None),
    ]


_WAGE = money("an hour")
_PRICES: list[Item] = [
    Group(
        "Currency, water and energy",
        [
            Field("currency", "Currency", hint="Such as EUR or £. Nothing is converted."),
            Field("prices.water", "Water", WATER, "0", "A m³ is 1,000 litres."),
            Field("prices.energy", "Energy", money("a kWh"), "0"),
        ],
    ),
    Group(
        "Staff and sinks",
        [
            Field("cost_per_hour", "Cost of one person", _WAGE, "0", "With the employer's costs."),
            Field("sink_cost_per_day", "Cost of one sink", YEARLY, "0"),
            Group(
                "Shifts that cost more or less",
                [Entries("shifts", "", "shift", [Field("cost_per_hour", "One person", _WAGE)])],
                is_folded=True,
                when=has("shifts"),
            ),
        ],
        key="staff",
        when=has("staff"),
    ),
    *_machine_prices("washers", "Washers and their programs", "washer"),
    Entries(
        "stations",
        "Stations",
        "station",
        [
            Field("cost_per_day", "Cost of one workplace", YEARLY, "0", when=has("time")),
            *_machine_prices("machines", "", "machine"),
        ],
    ),
    Entries(
        "trays",
        "Trays",
        "tray type",
        [Field("cost_per_day", "Cost of one tray", YEARLY, "0")],
        name_key=None,
    ),
]

_RUN: list[Item] = [
    Entries(
        "policies",
        "Loading rules",
        "rule",
        [Field("", "When a washer starts", _RULE)],
        "The first stands for what you do today. Ask compares the others with it.",
        {"Add a rule": "first-fit"},
        least=1,
        is_ordered=True,
    ),
    Group(
        "The simulation",
        [
            Field("run_length", "Period to simulate", DAYS, hint="Empty for the whole of a table."),
            Field("replications", "Runs", default="30", hint="More are surer, and take longer."),
            Field("objective", "Aim", Select(fixed(_OBJECTIVES), "The usual: wash sets soon")),
            Group(
                "More",
                [
                    Field("name", "Name in answers", Words(), default="the file's name"),
                    Field("warmup", "First days to leave out", DAYS, "0", "The run starts empty."),
                    Field("matters", "Least gain that matters", Time(), "5 min"),
                    Field("seed", "Random seed", default="1", hint="It fixes every chance draw."),
                ],
                is_folded=True,
            ),
        ],
    ),
    Entries(
        "options",
        "Alternatives",
        "alternative",
        [_NAME, _changes_of_an_option],
        "These changes are kept in the file, to be run beside the department as it is.",
        name_key=None,
    ),
]

# Each part of the page: its hint says what it is for.
PARTS = {
    "machines": Group("Machines", _MACHINES, "The washers, and the programs that they run."),
    "stations": Group(
        "Stations", [_STATIONS], "What follows the washers, such as packing and the sterilisers."
    ),
    "staff": Group("Staff", [_STAFF], "Who works when, and at which tasks."),
    "trays": Group(
        "Trays", [_TRAYS], "The types of set that you own. Operations wait when theirs run out."
    ),
    "demand": Group("Demand", _DEMAND, "How much work comes, and when."),
    "prices": Group(
        "Prices", _PRICES, "What things cost. Answers count whatever has no price as free."
    ),
    "run": Group("Rules and run", _RUN, "When a washer starts, and how long to simulate."),
}
