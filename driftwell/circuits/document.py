"""The circuit document, as users write it."""

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from driftwell.schema import Items, Model, Name, Named, Number, either

if TYPE_CHECKING:
    Value = float | str
else:
    Value = either(Number, Name, str)


class Term(Model):
    """One contribution to a gene's production. Any number may be a parameter's name."""

    effect: Literal["activate", "repress", "linear"] = Field(
        description="weight·H, weight·(1 − H), or weight·(level of `by`)."
    )
    promoter: Name | None = Field(default=None, description="H is this promoter's occupancy.")
    by: Name | None = Field(default=None, description="The regulating gene or input.")
    threshold: Value | None = Field(default=None, description="Level of `by` at which H is ½.")
    n: Value | None = Field(default=None, description="Hill coefficient, whole or fractional.")
    weight: Value = Field(default=1.0, description="Production rate at full effect.")


class Gene(Model):
    """Drift: basal + (sum or product of the terms) − degradation·level."""

    degradation: Value = Field(description="Degradation rate, above 0.")
    basal: Value = Field(default=0.0, description="Production with no regulation.")
    noise: Value = Field(default=0.0, description="Amplitude of additive noise.")
    combine: Literal["sum", "product"] = Field(default="sum", description="How terms combine.")
    terms: Items[Term] = Field(default=[], description="The gene's regulation.")


class Promoter(Model):
    """A binding site whose threshold K = exp(−beta·(epsilon0 + epsilon1·(m − m0))) moves."""

    bound_by: Name = Field(description="The gene or input that binds here.")
    n: Value = Field(description="Hill coefficient, whole or fractional.")
    beta: Value = Field(default=1.0, description="Inverse thermal energy.")
    epsilon0: Value = Field(default=0.0, description="Binding energy at methylation m0.")
    epsilon1: Value = Field(description="Change of binding energy with methylation.")
    r_m: Value = Field(description="Demethylation rate.")
    p_m: Value = Field(description="Methylation rate of the unbound promoter.")
    c: Value = Field(default=0.0, description="Extra demethylation while bound (TET).")
    m0: Value | None = Field(
        default=None, description="Resting methylation; p_m / (p_m + r_m) when null."
    )
    noise: Value = Field(default=0.0, description="Amplitude of additive methylation noise.")


class CircuitDocument(Model):
    """Genes, promoters and inputs. Any number may be the name of one of `parameters`."""

    parameters: Named[Number | None] = Field(default={}, description="Named numbers.")
    dt: Value = Field(default=0.01, description="The default time step.")
    inputs: Items[Name] = Field(default=[], description="Levels that are set from outside.")
    genes: Named[Gene] = Field(default={}, description="Genes by name.")
    promoters: Named[Promoter] = Field(default={}, description="Methylated promoters by name.")
