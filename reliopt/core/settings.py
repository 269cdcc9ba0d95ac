"""How a search is run: the `[solver]` table of a problem file, and the options of `solve`."""

from typing import Annotated, Any, Self

from pydantic import Field

from reliopt.core.schema import Number, Schema, Switch, Whole

Count = Annotated[Whole, Field(ge=1)]
Processes = Annotated[Whole, Field(ge=1, le=1024)]
Rate = Annotated[Number, Field(ge=0, le=1)]

TUNING = ("population", "crossover_rate", "mutation_rate", "admission", "islands")


class Settings(Schema):
    name: str = "auto"
    seed: Annotated[Whole, Field(ge=0)] = 0
    time_limit: Annotated[Number, Field(gt=0)] | None = None
    max_evaluations: Count | None = None
    early_rejection: Switch = True
    admission: Switch = False
    replications: Annotated[Whole, Field(ge=2, le=10**9)] | None = None
    workers: Processes = 1
    scheduler: str | None = None
    islands: Processes | None = None
    population: Annotated[Whole, Field(ge=1, le=100_000)] | None = None
    crossover_rate: Rate | None = None
    mutation_rate: Rate | None = None

    def override(self, **options: Any) -> Self:
        """These settings, with each option that is not None in place of its own."""
        given = {name: value for name, value in options.items() if value is not None}
        return self.check(self.model_dump() | given)

    def steering(self) -> dict[str, Any]:
        """The settings that decide which designs a search tries, as against how far it gets."""
        return self.model_dump(include={"seed", "replications", *TUNING})
