"""What the reader of a fitted scenario must be told."""

from dataclasses import dataclass, field

from analysis.studies.fitting.entries import Entry


@dataclass
class Notes:
    assumptions: list[str] = field(default_factory=list)  # what nobody gave, with how to give it
    findings: list[str] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def assumed(self, key: str, value: str, sentence: str) -> Entry:
        self.assume(sentence)
        return Entry(key, value, "ASSUMED")
