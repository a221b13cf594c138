"""The questions that storm.py asks."""

from dataclasses import dataclass

from process import ROOT

SIZES = ("small", "medium", "large")


@dataclass(frozen=True)
class Case:
    name: str
    size: str
    states: int
    net: str
    constant: str | None
    formula: str

    def subject(self, *, for_export: bool = False) -> list[str]:
        """The arguments that name the net and its size."""
        net = WITHOUT_IMMEDIATE.get(self.net, self.net) if for_export else self.net
        return [str(ROOT / net), *([] if self.constant is None else ["--const", self.constant])]


@dataclass(frozen=True)
class Family:
    name: str
    net: str
    constant: str
    # The constant's value for each of SIZES, with the number of reachable tangible markings.
    states: dict[int, int]
    formulas: dict[str, str]

    def cases(self) -> list[Case]:
        return [
            Case(f"{self.name}-{value}-{name}", size, states, self.net, f"{self.constant}={value}", formula)
            for size, (value, states) in zip(SIZES, self.states.items(), strict=True)
            for name, formula in self.formulas.items()
        ]


# The PRISM export refuses immediate transitions, so Storm gets a net that has the same chain without them.
WITHOUT_IMMEDIATE = {"models/fms.andl": "benches/fms_folded.andl"}


def connected(count: str) -> str:
    """At least `count` workstations of the cluster are up and can reach each other."""
    left, right = f"Up_0 >= {count} & Up_2 = 1", f"Up_1 >= {count} & Up_3 = 1"
    return f"({left} | {right} | Up_0 + Up_1 >= {count} & Up_2 = 1 & Up_3 = 1 & Up_4 = 1)"


MINIMUM, PREMIUM = connected("k"), connected("N")

# The properties have the names and time bounds that they have in the Quantitative Verification Benchmark Set.
FAMILIES = [
    Family(
        "cluster",
        "models/cluster_timed.andl",
        "N",
        {4: 820, 64: 151_060, 160: 930_580},
        {
            "below_min": "R{below_minimum}=? [ C<=2000 ]",
            "operational": "R{operational}=? [ I=20 ]",
            "premium_steady": f"S=? [ {PREMIUM} ]",
            "qos1": f"P=? [ F<=2000 !{MINIMUM} ]",
            "qos2": f"P=? [ F[20,20] !{MINIMUM} ]",
            "qos3": f"P=? [ {MINIMUM} U<=20 {PREMIUM} ]",
            "qos4": f"P=? [ !{MINIMUM} U>=20 {MINIMUM} ]",
            "repairs": "R{repairs}=? [ C<=2000 ]",
        },
    ),
    Family(
        "tandem",
        "models/tandem.andl",
        "c",
        {31: 2016, 255: 130_816, 700: 982_101},
        {
            "customers": "R{customers}=? [ S ]",
            "customers_T": "R{customers}=? [ I=0.2 ]",
            "first_queue": "P=? [ F<=0.2 first = c ]",
            "network": "P=? [ F<=1000 first = c & second = c & phase = 1 ]",
            "second_queue": "P=? [ second = c U<=0.2 second < c ]",
        },
    ),
    Family(
        "polling",
        "models/polling.candl",
        "N",
        {7: 1344, 12: 73_728, 15: 737_280},
        {
            "s1": "S=? [ s_1 = 1 & serve_1 = 0 ]",
            "s1_before_s2": "P=? [ serve_2 = 0 U serve_1 = 1 ]",
            "served": "R{finish_1}=? [ C<=16 ]",
            "station1_polled": "P=? [ F<=16 poll_1 = 1 ]",
            "waiting": "R{waiting}=? [ C<=16 ]",
        },
    ),
    Family(
        "mapk",
        "models/mapk.andl",
        "N",
        {2: 2172, 4: 99_535, 6: 1_373_026},
        {
            "activated_T": "R{activated}=? [ I=30 ]",
            "activated_time": "R{time}=? [ F kpp = N ]",
            "reactions": "R{reactions}=? [ C<=30 ]",
        },
    ),
    Family("kanban", "models/kanban.andl", "N", {2: 4600, 3: 58_400, 4: 454_475}, {"throughput": "R{enter}=? [ S ]"}),
    Family(
        "fms", "models/fms.andl", "N", {2: 810, 5: 152_712, 7: 1_639_440}, {"productivity": "R{productivity}=? [ S ]"}
    ),
]

LARGE = [
    ("kanban-transient", 2_546_432, "kanban", "N=5", "P=? [ F[10,10] x1 = 1 ]"),
    ("kanban-long-run", 2_546_432, "kanban", "N=5", "S=? [ card1 = 0 ]"),
    ("polling-transient", 737_280, "polling15", None, "P=? [ F[10,10] s1 = 1 & serve1 = 0 ]"),
    ("polling-long-run", 737_280, "polling15", None, "S=? [ s1 = 1 & serve1 = 0 ]"),
    ("erk-transient", 1_696_618, "erk", "N=20", "P=? [ F[1,1] ERK = 0 ]"),
    ("mapk-transient", 1_373_026, "mapk", "N=6", "P=? [ F[1,1] kkp + kkpp = 0 ]"),
    ("kanban-time-to-goal", 454_475, "kanban", "N=4", "R{time}=? [ F z4 = 4 ]"),
]

SETS = {
    "whole": sorted((case for family in FAMILIES for case in family.cases()), key=lambda case: SIZES.index(case.size)),
    "large": [
        Case(name, "large", states, f"models/{net}.andl", constant, formula)
        for name, states, net, constant, formula in LARGE
    ],
}
