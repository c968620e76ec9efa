"""What a run assumed, and what the planner should be wary of."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Sentences gathered during a run, each kept once, for the summary and the report."""

    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, sentence: str) -> None:
        """Record a value that the input did not give."""
        if sentence not in self.assumptions:
            self.assumptions.append(sentence)

    def warn(self, sentence: str) -> None:
        """Record something that may make the result mislead."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)
