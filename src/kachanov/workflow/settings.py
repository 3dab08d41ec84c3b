"""The keys of config.yaml. workflow/schemas/config.schema.yaml says the same to other tools."""

from pydantic import Field, PositiveInt

from kachanov.case.document import Section


class Settings(Section):
    targets: dict[str, tuple[str, ...]] = {"all": ("config/cases/*.yaml",)}
    fits: tuple[str, ...] = ("config/fits/*.yaml", "config/fits/*.yml")
    claims: str | None = None
    extra_levels: int = Field(0, ge=0)
    checkpoint_seconds: float = Field(600, ge=0)
    cells_per_rank: PositiveInt = 250_000
    max_ranks: PositiveInt = 16
    local_seconds: float = Field(30, ge=0)
    srun: str | None = None
    resume: bool = False
