"""How much one request may ask for."""

import math

from pydantic import BaseModel, Field

from driftwell.errors import LimitExceeded


class Limits(BaseModel):
    """On the service, each is also a `DRIFTWELL_*` environment variable."""

    max_nesting: int = Field(default=32, ge=8, le=200, description="Depth of lists and objects.")
    max_variables: int = Field(default=400, ge=1, description="Genes, promoters and inputs.")
    max_terms: int = Field(default=4000, ge=1, description="Terms in a circuit.")
    max_work: float = Field(default=1e12, gt=0, description="Cell-steps of a toggle-sized circuit.")
    max_result_numbers: float = Field(default=1e7, gt=0, description="Numbers in a result.")

    def enforce(self, name: str, asked: float, unit: str, remedy: str, pointer: str = "") -> None:
        allowed = getattr(self, name)
        if asked > allowed:
            raise LimitExceeded(
                pointer,
                f"This needs {asked:.4g} {unit}, and the limit {name} is {allowed:.4g}. "
                f"{remedy}, or raise DRIFTWELL_{name.upper()}.",
            )


UNLIMITED = Limits.model_construct(None, **dict.fromkeys(Limits.model_fields, math.inf))
